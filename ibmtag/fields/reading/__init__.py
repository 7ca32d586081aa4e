"""From a user's files to one field at a time, in SI units on ascending axes."""

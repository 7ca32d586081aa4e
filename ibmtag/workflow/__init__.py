"""One function for each command, and the folders and clusters that they work in."""

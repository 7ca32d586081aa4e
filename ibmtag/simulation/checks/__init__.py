"""What is checked and estimated before any long work."""

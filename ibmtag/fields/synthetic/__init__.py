"""The built-in ocean."""

"""The fields package."""

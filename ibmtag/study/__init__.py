"""The study package."""

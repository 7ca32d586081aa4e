"""The estimators package."""

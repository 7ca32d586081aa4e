"""The Brownie family and the instantaneous-rates models."""

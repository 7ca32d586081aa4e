"""Lauretta's two-region model, with its handling, pop-up and high-reward side studies."""

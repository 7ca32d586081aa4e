"""Behaviour that users write: how a study names it, how it is loaded, and functions of whole maps."""

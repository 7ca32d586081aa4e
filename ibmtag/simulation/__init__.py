"""Releases become chunks of particles, chunks become dask tasks, and their sums become tallies."""

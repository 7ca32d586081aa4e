"""Chunks of particles become dask tasks, and their sums become tallies."""

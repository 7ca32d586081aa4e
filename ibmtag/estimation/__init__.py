"""Fitting the simulator to recaptures. docs/estimate-method.md gives the mathematics."""

"""Studies with several regions: what happened in each, and what the spatial models make of the recaptures."""

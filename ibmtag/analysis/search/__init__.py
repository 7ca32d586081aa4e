"""The bias atlas, and the search on its tallies for the best sites and split of tags."""

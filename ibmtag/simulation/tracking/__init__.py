"""Single fish: their tracks, and the records of their tags."""

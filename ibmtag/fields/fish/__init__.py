"""What the fields do to a fish: habitat, movement and mortality."""

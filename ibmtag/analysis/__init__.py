"""From tallies to bias, precision, mixing and the best designs; and power studies."""

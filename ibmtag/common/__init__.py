"""What every layer uses: dates, units, grids, errors, limits, and reading and writing text."""

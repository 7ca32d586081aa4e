"""Recapture data to fits. Knows nothing of particles."""

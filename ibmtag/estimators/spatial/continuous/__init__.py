"""Miller and Andersen's continuous-time model of conventional, pop-up and implanted archival tags."""

"""SEAPODYM 4: its parameter file and forcing, and its forms for one cohort of adults."""

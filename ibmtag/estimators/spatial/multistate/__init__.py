"""Liljestrand's multistate dead-recovery model: monthly cohorts that are fished, die and move among regions."""

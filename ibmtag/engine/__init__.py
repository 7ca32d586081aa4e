"""Compiled movement and mortality: arrays in, arrays out."""

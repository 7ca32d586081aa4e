"""Compiled movement and mortality: arrays in, arrays out."""

from ibmtag.engine.basin import Basin
from ibmtag.engine.draws import random_key, uniforms
from ibmtag.engine.ledger import Ledger
from ibmtag.engine.particles import BadStartError, Particles
from ibmtag.engine.window import Mix, Window, pack_hazard

__all__ = ["BadStartError", "Basin", "Ledger", "Mix", "Particles", "Window", "pack_hazard", "random_key", "uniforms"]

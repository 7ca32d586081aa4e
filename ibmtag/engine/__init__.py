"""Compiled movement and mortality: arrays in, arrays out."""

from ibmtag.engine.accumulator import ZoneAccumulator
from ibmtag.engine.domain import Domain
from ibmtag.engine.particles import BadStartError, Particles
from ibmtag.engine.random_numbers import random_key, uniforms
from ibmtag.engine.window import FrameMix, Window, pack_hazard

__all__ = [
    "BadStartError",
    "Domain",
    "FrameMix",
    "Particles",
    "Window",
    "ZoneAccumulator",
    "pack_hazard",
    "random_key",
    "uniforms",
]

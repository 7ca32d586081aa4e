"""The study file, parsed once into frozen settings."""

from ibmtag.study.schema import Study, load_study
from ibmtag.study.sites import Site

__all__ = ["Site", "Study", "load_study"]

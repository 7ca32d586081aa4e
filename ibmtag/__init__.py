"""Plan and analyse fish tagging experiments."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Each name is imported on first use, so that `import ibmtag` loads nothing heavy.
_HOMES = {
    "IbmtagWarning": "errors",
    "InputError": "errors",
    "Fields": "fields",
    "open_fields": "fields",
    "Study": "study",
    "load_study": "study",
    "track": "simulation.tracks",
    "Fit": "estimators",
    "Recaptures": "estimators",
    "compare": "estimators",
    "fit": "estimators",
    "read_recaptures": "estimators.reading",
    "write_inp": "estimators.reading",
    "TagHistories": "estimators.spatial.continuous",
    "read_tag_histories": "estimators.spatial.continuous",
    "TwoRegionRecaptures": "estimators.spatial.two_region",
    "read_two_region": "estimators.spatial.two_region",
    "MultistateRecaptures": "estimators.spatial.multistate",
    "read_multistate": "estimators.spatial.multistate",
    "simulate_multistate": "estimators.spatial.multistate",
    "power": "workflow.power",
    "run": "workflow.run",
    "design": "workflow.design",
    "Results": "analysis.results",
    "open_results": "analysis.results",
}
__all__ = sorted([*_HOMES, "plots"])


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("ibmtag.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'ibmtag' has no attribute {name!r}")
    return getattr(import_module(f"ibmtag.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

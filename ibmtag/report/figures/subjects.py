"""What each public figure is a figure of, so that the wrong kind of object gets a message."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

from ibmtag.analysis.power.results import PowerResults
from ibmtag.analysis.results import Results
from ibmtag.common.errors import InputError
from ibmtag.estimators import Fit
from ibmtag.estimators.spatial.multistate import MultistateFit
from ibmtag.report.figures.tracks import Tracks

_SOURCES: dict[Any, str] = {
    Results: "what `run`, `design` or `open_results` returns",
    Tracks: "what `track`, `run` or `open_results` returns",
    PowerResults: "what `power` returns",
    Fit: "what `fit` returns, or the `best` of a comparison",
    MultistateFit: "a converged fit of the multistate model",
}


def checking_subject(figure: Callable[..., Any]) -> Callable[..., Any]:
    """`figure`, refusing a first argument that is not of its annotated type."""
    signature = inspect.signature(figure)
    first = next(iter(signature.parameters.values()))
    wanted = _SOURCES[first.annotation]

    @wraps(figure)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        given = signature.bind_partial(*arguments, **keywords).arguments
        if first.name in given and not isinstance(given[first.name], first.annotation):
            kind = type(given[first.name]).__name__
            raise InputError(f"{figure.__name__}: cannot draw an object of type {kind}. Give {wanted}.")
        return figure(*arguments, **keywords)

    return checked

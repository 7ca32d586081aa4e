"""Looking at a study without running it."""

import os
import textwrap
from pathlib import Path
from time import perf_counter
from typing import Any

from ibmtag.common.dates import date_text
from ibmtag.common.errors import InputError, collect_warnings, warn, withheld_warnings
from ibmtag.report.figures.maps import draw_overview
from ibmtag.report.wording import counted
from ibmtag.simulation.planning.plan import Plan
from ibmtag.simulation.report_data import mean_fields
from ibmtag.simulation.simulate import Simulation
from ibmtag.study import Study
from ibmtag.study.changes import blaming
from ibmtag.workflow.cost import estimate_cost
from ibmtag.workflow.run import as_study


def check(
    study: Study | str | os.PathLike[str],
    picture: str | os.PathLike[str] | None = None,
    *,
    fields: Any = None,
    allow_code: bool = False,
) -> str:
    """Say how a study's fields were understood, and about how much time and memory a run will take.

    Parameters
    ----------
    study : Study or path
        The study, or its TOML file.
    picture : path, optional
        A file for a map of the fields and sites, ending in .png, .pdf or .svg.
    fields : Fields or xarray.Dataset, optional
        These replace the study's fields of the same names.
    allow_code : bool
        Run the Python files that the study names under `[behaviour]`.

    Returns
    -------
    str
        The text that `ibmtag check` prints.

    Raises
    ------
    InputError
        If the study or one of its scenarios cannot run.

    Examples
    --------
    >>> print(ibmtag.check("study.toml", "map.png"))  # doctest: +SKIP
    """
    started = perf_counter()
    study = as_study(study, fields=fields, allow_code=allow_code)
    with collect_warnings() as said:
        simulation = Simulation(study)
    opening = perf_counter() - started
    for scenario in study.scenarios:
        with blaming(scenario.name), withheld_warnings() as warnings:
            # The programme's dates may lie in another year than the scenario's.
            Simulation(study.under(scenario).changed(programme=None, analysis={"designs": []}))
        for warning in dict.fromkeys(warnings):
            if warning not in said:
                warn(f"Scenario '{scenario.name}': {warning}")
    fields, time = simulation.fields, study.time
    if picture is not None:
        _draw(simulation, Path(picture))
    lines = [f"{study.name}: ready to run" + (" (on a synthetic ocean)" if fields.synthetic else ""), ""]
    for name, source, *details in fields.describe():
        lines += [f"{name}: {source}", *(textwrap.indent(detail, "    ") for detail in details if detail)]
    lines += [
        "",
        f"Time: {time.periods} periods of {time.period} from {date_text(time.edges[0])} to {date_text(time.edges[-1])}",
        _releases(simulation.plan),
        *_costs(simulation, opening),
        *[f"Map: {picture}"] * (picture is not None),
    ]
    return "\n".join(lines)


def _releases(plan: Plan) -> str:
    sites, tags = len(plan.study.sites), plan.sources.tags
    places = [f"at {counted(sites, 'site')}"] * (sites > 0 or plan.events is None)
    if plan.events is not None:
        places.append(f"in {counted(len(plan.events), 'release')} of the programme")
    cohorts = counted(plan.sources.releasing.sum(), "cohort")
    return f"Releases: {cohorts} {' and '.join(places)}, {tags.sum():,.0f} tags in all"


def _costs(simulation: Simulation, opening: float) -> list[str]:
    """`opening` is the seconds that it took to open and scan the fields, as a run does too."""
    cost = estimate_cost(simulation)
    whole = opening + cost.simulation + cost.analysis + cost.output
    lines = [
        f"Whole run: about {_rough(whole)} on {cost.threads} threads and {cost.memory / 1e9:.1f} GB of memory",
        f"    Simulation: {simulation.plan.particle_steps:,} particle-steps, about {_rough(opening + cost.simulation)}",
        f"    Analysis: about {_rough(cost.analysis)}",
        f"    Tables and report: about {_rough(cost.output)}",
    ]
    if others := [model.label for model in simulation.plan.study.analysis.spatial_models]:
        lines.append(f"    Not counted: the fits of {', '.join(others)}, whose time depends on the recaptures")
    return lines


def _draw(simulation: Simulation, picture: Path) -> None:
    plan, fields = simulation.plan, simulation.fields
    try:
        draw_overview(plan.study, mean_fields(plan.study, fields), fields.synthetic, picture, plan.events)
    except OSError as error:
        raise InputError(f"{picture}: cannot be written ({error.strerror}). Name another file for the map.") from None


def _rough(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} minutes" if seconds < 6000 else f"{seconds / 3600:.1f} hours"

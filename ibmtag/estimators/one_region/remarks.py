"""What a fit says in words: why a parameter has no number, and what the reader should know of the whole."""

import numpy as np

from ibmtag.estimators.estimates import Estimates, Parameter, Status
from ibmtag.estimators.one_region.batch import affords_hessian
from ibmtag.estimators.one_region.closed_form import ClosedForm
from ibmtag.estimators.one_region.grouping import AnyRecaptures, stacked
from ibmtag.estimators.one_region.layout import Layout, Structure
from ibmtag.estimators.one_region.settings import AGE_MODELS, BROWNIE_ONLY, MOST_AGES, RATES

CONFOUNDED = "confounded with other parameters"


def remarks(layout: Layout, released: np.ndarray, counts: np.ndarray, result: Estimates) -> dict[str, str]:
    """By parameter. `released` and `counts` are stacked."""
    by_period = counts.reshape(len(counts), -1, layout.periods, layout.parts).sum(-1)
    found = {}
    for parameter, status, value in zip(result.parameters, result.status, result.value, strict=True):
        if status == Status.ESTIMATED:
            found[parameter.name] = "above 1" if parameter.family in ("S", "f") and value > 1 else ""
        elif parameter.period is None or parameter.last or parameter.family in ("M", "shedding"):
            found[parameter.name] = CONFOUNDED if status == Status.NOT_ESTIMABLE and counts.any() else ""
        else:
            found[parameter.name] = _cause(parameter, parameter.period - 1, status, layout, released, by_period)
    return {name: remark for name, remark in found.items() if remark}


def _cause(
    parameter: Parameter, period: int, status: int, layout: Layout, released: np.ndarray, counts: np.ndarray
) -> str:
    """`counts` is (rows, fates, periods)."""
    labels, family, rows = layout.classes.labels, parameter.family, np.arange(len(released))
    ages = np.clip(period - layout.cohort, 0, MOST_AGES - 1)
    pairs = zip((rows // layout.cohorts).tolist(), ages.tolist(), strict=True)
    own = np.array([parameter.fish is None or pair in parameter.fish for pair in pairs])
    if parameter.fish is not None and not released[own & (layout.cohort <= period)].any():
        return f"none of these fish at liberty in period {labels[period]}"
    if family != "S" and not counts[own, int("'" in family), period].any():
        return f"no recaptures in period {labels[period]}"
    # A Brownie model tells S and f apart by comparing successive cohorts.
    own_cohort = family.endswith("*")
    for cohort in [period] * (own_cohort or layout.settings.model != "rates") + [period + 1] * (family == "S"):
        members = own & (layout.cohort == cohort)
        if layout.classes.ages > 1 and cohort > period:  # the young too are compared with the adults
            members = (layout.cohort == cohort) & (
                layout.classes.age[layout.fish_class[:, 0]] == layout.classes.ages - 1
            )
        untagged = cohort < layout.periods and not released[members].any()
        if untagged and status == Status.NOT_ESTIMABLE:
            whose = "adults" if layout.classes.ages > 1 and (cohort > period or "adult" in parameter.label) else "tags"
            return f"no {whose} released in period {labels[cohort]}"
        if released[members].any() and not counts[members].any():
            return f"no recaptures from cohort {labels[cohort]}"
    if status == Status.BOUNDARY:
        return ""
    mixed = layout.lag[:, period * layout.parts] >= layout.unmixed_columns
    return "no mixed fish yet" if family != "S" and not own_cohort and not released[own & mixed].any() else CONFOUNDED


def notes(data: AnyRecaptures, form: ClosedForm | Structure, result: Estimates) -> list[str]:
    layout, found = form.layout, []
    settings, (released, counts) = layout.settings, stacked(data)
    if not isinstance(form, ClosedForm):
        found += _structure(form)
    elif not layout.plain:
        found.append('Each group has its own S and f. Formulas such as S = "time" share them.')
    if data.labels != tuple(str(period + 1) for period in range(data.periods)):
        found.append(f"Period 1 is {data.labels[0]} and period {data.periods} is {data.labels[-1]}.")
    if not affords_hessian(form):
        found.append("The table is large, so standard errors come from the expected information, not the observed.")
    if not counts.any():
        found.append("No tag was recaptured.")
    if any(each.family == "S" and value > 1 for each, value in zip(result.parameters, result.estimate, strict=True)):
        found.append("Survival above 1 comes from chance or a broken assumption. The option `bounded` holds it to 1.")
    if settings.model != "rates" or isinstance(form, ClosedForm):
        edges = np.append(0, layout.lengths.cumsum()) if layout.parts > 1 else np.zeros(1)
        if not np.isclose(edges, layout.mixing % 1).any():
            found.append("Mixing ends inside a column, so the whole of that column has a recovery rate of its own.")
        return found
    designs = form.vector.designs
    if not len(designs["reporting"].fixed) and designs["M"].size:
        found.append("Reporting was estimated, which recaptures alone do poorly. Give `reporting` if it is known.")
    elif isinstance(settings.reporting, float) and (counts.sum(1) > settings.reporting * released).any():
        found.append(f"More of a cohort came back than a reporting of {settings.reporting:g} allows on average.")
    if layout.grouping.fates > 1:
        found.append(
            "F' and f' are of fish that were caught and let go. "
            f"S is exp(-F - h F' - M), with a hooking mortality h of {settings.hooking:g}."
        )
    return found


def _structure(form: Structure) -> list[str]:
    """What each rate varies with, unless the model's name says it all."""
    settings, classes = form.layout.settings, form.layout.classes
    if len(classes) == 1 and not any(map(settings.formula, BROWNIE_ONLY + RATES)):
        return []
    described = [
        f"{each.name.replace('F', 'q') if settings.proportional else each.name} "
        + (f"is {each.description}" if len(each.fixed) else f"~ {each.description}")
        + f" ({each.link} link)" * (each.matrix is not None)
        for each in form.vector.designs.values()
        if each.description
    ]
    found = ["Structure: " + "; ".join(described) + "."]
    if form.vector.coefficients:
        found.append(f"Rows such as {form.vector.coefficients[-1].name} are coefficients, on the scale of the link.")
    if (
        classes.ages > 1
        and settings.model not in AGE_MODELS
        and not any(x.variation.age for x in form.vector.designs.values())
    ):
        found.append("No rate varies with age. Use H1, H02 or H01, or put `age` in a formula.")
    return found

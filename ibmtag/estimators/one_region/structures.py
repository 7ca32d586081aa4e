"""From a model's name and options to the design matrix of each of its rates."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ibmtag.common import limits
from ibmtag.common.errors import InputError, suggest
from ibmtag.common.text import listing
from ibmtag.estimators.one_region import formulas
from ibmtag.estimators.one_region.classes import BY_PERIOD, Variation, distinct
from ibmtag.estimators.one_region.design_matrix import DesignMatrix
from ibmtag.estimators.one_region.layout import Layout
from ibmtag.estimators.one_region.settings import AGE_MODELS, BLOCKS, ESTIMATED, GREATEST_RATE, SHORTHANDS

GREATEST_SURVIVAL = 100.0  # if later cohorts give nothing back, the likelihood can rise with S for ever
MOST_ROWS = 3_000  # of a design matrix that is not a plain product


def brownie_designs(layout: Layout) -> tuple[DesignMatrix, DesignMatrix]:
    """Of survival, and of recovery by parts of periods."""
    settings, grouping = layout.settings, layout.grouping
    if grouping.fates > 1:
        raise InputError(f"{settings.model} knows nothing of fish released alive. Use 'rates', or leave them out.")
    columns = frozenset(range(len(grouping.by)))
    if settings.model in AGE_MODELS:
        if layout.classes.ages == 1:
            among = f"one of {listing(grouping.names)}" if grouping.by else "after the groups (--by COLUMN)"
            raise InputError(
                f"{settings.model} needs age classes. Name the group that was tagged young (--young VALUE), {among}; "
                "or give ages = 2 if all were tagged young."
            )
        columns -= {grouping.age_column}
    survival, recovery = (
        Variation(columns, "age" in text, by_period="time" in text) for text in SHORTHANDS[settings.model]
    )
    most = 1.0 if settings.bounded or settings.seber else GREATEST_SURVIVAL
    name = "r" if settings.seber else "f"
    lived = layout.periods if settings.seber else max(layout.periods - 1, 1)  # the last S changes no count but Seber's
    return (
        _design(layout, "S", "S", survival, most, "logit", periods=lived),
        _by_parts(_design(layout, name, name, recovery, most, "logit"), layout.parts),
    )


def rates_designs(layout: Layout) -> list[DesignMatrix]:
    """By default each group has its own F and M, but for groups that differ only in their tags."""
    settings, grouping = layout.settings, layout.grouping
    alive = grouping.fates > 1
    for key in ("F_alive", "F_alive_blocks", "reporting_alive", "hooking"):
        if getattr(settings, key) and not alive:
            raise InputError(
                f"{key} needs a table of fish released alive (--released-alive). Give it, or leave it out."
            )
    columns = frozenset(range(len(grouping.by))) - {grouping.age_column}
    tags = [_design(layout, "reporting", "reporting", Variation(columns), 1, "logit")]
    if settings.reporting_alive is not None:
        tags.append(_design(layout, "reporting'", "reporting_alive", Variation(columns), 1, "logit"))
    if settings.shedding is not None:
        tags.append(_design(layout, "shedding", "shedding", Variation(columns), GREATEST_RATE, "log"))
    for design in tags:
        option = getattr(settings, design.name.replace("'", "_alive"))
        if isinstance(option, Mapping) or (isinstance(option, str) and option != ESTIMATED):
            columns -= design.variation.columns
    fish = Variation(columns, layout.classes.ages > 1)
    fishing = fish if settings.proportional else fish | BY_PERIOD
    designs = [_design(layout, "F", "F", fishing, GREATEST_RATE, "log")]
    if alive:
        key, blocks = ("F_alive" if settings.F_alive else "F"), "F_alive" if settings.F_alive_blocks else None
        designs.append(_design(layout, "F'", key, fishing, GREATEST_RATE, "log", blocks_of=blocks))
    return [*designs, _design(layout, "M", "M", fish, GREATEST_RATE, "log"), *tags]


def _design(
    layout: Layout,
    name: str,
    key: str,
    default: Variation,
    most: float,
    link: Literal["logit", "log"],
    periods: int | None = None,
    blocks_of: str | None = None,
) -> DesignMatrix:
    """From the option `key`. Blocks take the place of periods in its `time`."""
    settings, periods = layout.settings, periods or layout.periods
    option, formula, blocks_key = getattr(settings, key), settings.formula(key), BLOCKS.get(blocks_of or key, "")
    try:
        blocks = _blocks(layout, getattr(settings, blocks_key, None))
    except InputError as error:
        raise InputError(f"{blocks_key}: {error}") from None
    if blocks and formula and "time" not in formulas.variables(formula):
        raise InputError(
            f"{blocks_key} redefines `time`, which the formula '{formula}' lacks. Add it, or leave it out."
        )
    time = Variation(blocks=blocks) if blocks else BY_PERIOD
    default = replace(default, blocks=blocks, by_period=False) if blocks else default
    try:
        if formula:
            parts = _from_formula(layout, formula, time, periods)
        elif option is None or option == ESTIMATED:
            parts = _crossed(layout, default, periods)
        else:
            parts = _given(layout, option, time, bool(blocks))
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    level = np.pad(parts.pop("level"), ((0, 0), (0, layout.periods - periods)), mode="edge")
    return DesignMatrix(name, level=level, most=most, link=link, **parts)


def _blocks(layout: Layout, firsts: tuple[int | str, ...] | None) -> tuple[int, ...]:
    if firsts is None:
        return ()
    labels = layout.classes.labels
    plain = [re.sub(r"[\s-]", "", text).lower() for text in labels]
    places = []
    for first in map(str, firsts):
        if (wanted := re.sub(r"[\s-]", "", first).lower()) not in plain:
            raise InputError(
                f"'{first}' is not a period. Give the first period of each block, from '{labels[0]}' to '{labels[-1]}'."
            )
        places.append(plain.index(wanted))
    if (np.diff(places) <= 0).any():
        raise InputError("the blocks are out of order. Give the first period of each, earliest first.")
    return tuple(sorted({0, *places}))


def _crossed(layout: Layout, variation: Variation, periods: int) -> dict[str, Any]:
    """Every combination has its own value."""
    level = distinct(layout.classes.series_of(variation)[:, None], variation.block(layout.periods)[:periods])[1]
    words = [layout.grouping.by[column] for column in sorted(variation.columns)]
    words += ["age"] * variation.age + ["time"] * variation.timed
    return {"variation": variation, "level": level, "description": " * ".join(words) or "1"}


def _given(layout: Layout, option: Any, time: Variation, blocked: bool) -> dict[str, Any]:
    """Values that are known, and perhaps some that are to be estimated."""
    columns, by_group = _by_group(layout, option, ESTIMATED)
    listed = any(isinstance(each, tuple) for each in by_group)
    variation = Variation(columns) | (time if listed or blocked else Variation())
    count = len(variation.firsts(layout.periods))
    for each in by_group:
        if isinstance(each, tuple) and len(each) != count:
            unit = "blocks" if blocked else "periods"
            raise InputError(f"there are {len(each)} values. Give one, or one for each of the {count} {unit}.")
    rows = [each if isinstance(each, tuple) else [each] * count for each in by_group]
    values = np.array([[np.nan if x == ESTIMATED else x for x in row] for row in rows], float)
    values = values[layout.classes.group][:, variation.block(layout.periods)]
    first, level = distinct(np.isfinite(values), _crossed(layout, variation, layout.periods)["level"])
    fixed = values.ravel()[first]
    known = "given" if np.isfinite(fixed).all() else "partly given"
    return {"variation": variation, "level": level, "fixed": fixed[np.isfinite(fixed)], "description": known}


def _by_group(layout: Layout, option: Any, otherwise: Any) -> tuple[frozenset[int], list[Any]]:
    """The columns that a table by group goes by, and its entry for each group."""
    grouping = layout.grouping
    if not isinstance(option, Mapping):
        return frozenset(), [option] * len(grouping.keys)
    if not grouping.by:
        raise InputError("values by group need groups. Read the data with `by` (--by COLUMN), or give one value.")
    spellings = [(frozenset([place]), list(x)) for place, x in enumerate(zip(*grouping.keys, strict=True))]
    for columns, names in [*spellings, (frozenset(range(len(grouping.by))), grouping.names)]:
        if set(option) <= set(names):
            return columns, [option.get(name, otherwise) for name in names]
    raise InputError(f"{listing(option)} are not all groups. The groups are {listing(grouping.names)}.")


def _from_formula(layout: Layout, formula: str, time: Variation, periods: int) -> dict[str, Any]:
    variation, values = Variation(), {}
    for name in formulas.variables(formula):
        own, grid, names = _variable(layout, name, time, periods)
        flat = np.broadcast_to(grid, (len(layout.classes), layout.periods))[:, :periods].ravel()
        variation |= own
        values[name] = flat if names is None else pd.Categorical.from_codes(flat, names).remove_unused_categories()
    factors = all(isinstance(each, pd.Categorical) for each in values.values())
    crossed = _crossed(layout, variation, periods)
    crossed["description"] = formula
    if factors and formulas.is_product(formula):
        return crossed
    first = distinct(crossed["level"])[0]
    limits.require_within(len(first), MOST_ROWS, "rows of the design matrix", "Use longer periods or fewer groups.")
    matrix = formulas.design_matrix(formula, {name: each[first] for name, each in values.items()})
    rows, level = np.unique(matrix.to_numpy(), axis=0, return_inverse=True)
    crossed["level"] = level.ravel()[crossed["level"]]
    if factors and len(rows) == rows.shape[1] and rows.any(1).all():
        return crossed
    terms = tuple("" if re.search(r"\btime\[", term) else term.replace("[T.", "[") for term in matrix.columns)
    return crossed | {"matrix": rows, "terms": terms}


def _variable(
    layout: Layout, name: str, time: Variation, periods: int
) -> tuple[Variation, np.ndarray, list[str] | None]:
    """What it varies with; its values by class and period; and, for a factor, what those stand for."""
    classes, grouping = layout.classes, layout.grouping
    group, age = classes.group[:, None], classes.age[:, None]
    if name == "time":
        return time, time.block(layout.periods), [str(first + 1) for first in time.firsts(layout.periods)]
    if name == "Time":
        return BY_PERIOD, np.arange(layout.periods, dtype=float), None
    if name in ("age", "Age") and classes.ages > 1:
        return (
            (Variation(age=True), age, classes.age_names) if name == "age" else (Variation(age=True), age * 1.0, None)
        )
    if name in grouping.by:
        column = grouping.by.index(name)
        codes, names = pd.factorize(np.array([key[column] for key in grouping.keys]))
        return Variation(frozenset([column])), codes[group], list(names)
    if name == "group" and grouping.by:
        return Variation(frozenset(range(len(grouping.by)))), group, grouping.names
    if name in (known := _covariates(layout)):
        return *_covariate(layout, name, known[name], periods), None
    if name in ("age", "Age"):
        raise InputError(
            f"'{name}' needs age classes. Name the group that was tagged young (--by COLUMN --young VALUE), "
            "or give ages = 2 if all were tagged young."
        )
    if name == "group":
        raise InputError("'group' needs groups. Read the data with `by` (--by COLUMN).")
    choices = ["time", "Time", *["age", "Age"] * (classes.ages > 1), *["group"] * bool(grouping.by), *grouping.by]
    raise InputError(
        f"'{name}' is unknown. {suggest(name, dict.fromkeys([*choices, *known]))} "
        "A covariate is given with `covariates` (--covariates FILE)."
    )


def _covariates(layout: Layout) -> dict[str, Any]:
    """The model's own come before the table's."""
    settings = layout.settings
    known: dict[str, Any] = {name: np.array(values) for name, values in layout.grouping.covariates}
    if settings.effort is not None:
        known["effort"] = tuple(np.reshape(settings.effort, (layout.periods, -1)).sum(1))
    return known | (settings.covariates or {})


def _covariate(layout: Layout, name: str, given: Any, periods: int) -> tuple[Variation, np.ndarray]:
    """Only the first `periods` need values."""
    columns, rows = frozenset(range(len(layout.grouping.by))), given
    if not isinstance(given, np.ndarray):
        columns, rows = _by_group(layout, given, np.nan)
    values = np.full((len(rows), layout.periods), np.nan)
    for own, row in zip(values, rows, strict=True):
        if np.ndim(row) and len(row) not in (layout.periods, layout.periods - 1):
            raise InputError(f"'{name}' has {len(row)} values. Give one for each of the {layout.periods} periods.")
        own[: len(row) if np.ndim(row) else None] = row
    for group, period in np.argwhere(~np.isfinite(values[:, :periods])):
        whose = f" of group '{layout.grouping.names[group]}'" * bool(columns)
        raise InputError(f"'{name}' has no value in period {layout.classes.labels[period]}{whose}. Give it one.")
    used = values[:, :periods]
    variation = Variation(
        columns if (used != used[0]).any() else frozenset(), by_period=bool(np.ptp(used, axis=1).any())
    )
    return variation, values[layout.classes.group]


def _by_parts(design: DesignMatrix, parts: int) -> DesignMatrix:
    """Each part of a period has its own recovery rate. Under a link, parts differ alike in all periods."""
    level = design.level[..., None] * parts + np.arange(parts)
    if design.matrix is None:
        return replace(design, level=level)
    matrix = np.hstack([design.matrix.repeat(parts, 0), np.tile(np.eye(parts)[:, 1:], (design.levels, 1))])
    return replace(design, level=level, matrix=matrix, terms=design.terms + ("",) * (parts - 1))

"""Whether one model is a special case of another, so that a likelihood-ratio test can compare them."""

import numpy as np

from ibmtag.estimators.one_region.classes import distinct
from ibmtag.estimators.one_region.design_matrix import DesignMatrix
from ibmtag.estimators.one_region.layout import Layout
from ibmtag.estimators.one_region.structures import brownie_designs, rates_designs


def nested(simple: Layout, general: Layout) -> bool:
    """Whether `general` can give every table of cell probabilities that `simple` can."""
    if simple.parts != general.parts:
        return False
    if general.settings.model == "rates":
        return simple.settings.model == "rates" and _rates_in_rates(simple, general)
    if simple.unmixed_columns > general.unmixed_columns:
        return False
    return _rates_in_brownie(simple, general) if simple.settings.model == "rates" else _brownies(simple, general)


def _brownies(simple: Layout, general: Layout) -> bool:
    (survival, recovery), (wider_survival, wider_recovery) = brownie_designs(simple), brownie_designs(general)
    lived = None if general.settings.seber else -1
    if survival.most > 1 and survival.matrix is None and wider_survival.most == 1:
        return False
    if not wider_survival.contains(_cells(general, wider_survival, lived), survival, _cells(simple, survival, lived)):
        return False
    wider, cells = _cells(general, wider_recovery), _cells(simple, recovery)
    if recovery.name == wider_recovery.name:
        return wider_recovery.contains(wider, recovery, cells)
    return wider_recovery.contains(wider, None, distinct(cells, _cells(simple, survival))[1])  # f = (1 - S) r


def _rates_in_brownie(simple: Layout, general: Layout) -> bool:
    survival, recovery = brownie_designs(general)
    # An F* changes survival too, and so scales the rest of a cohort's row: a varying S takes that up, if it may pass 1.
    if simple.mixing and not (survival.free_by_period and survival.most > 1):
        return False
    designs, by_period = rates_designs(simple), bool(simple.settings.proportional or simple.mixing)

    def together(among: list[DesignMatrix], periods: int | None = None) -> np.ndarray:
        return distinct(*(_cells(simple, each, periods, by_period) for each in among))[1]

    by_column = len(simple.settings.effort or ()) > simple.periods
    mortality = [each for each in designs if "reporting" not in each.name]
    return (
        survival.contains(_cells(general, survival, -1), None, together(mortality, -1))
        and recovery.contains(_cells(general, recovery), None, together(designs))
        and not (recovery.matrix is not None and (by_column or general.parts > 1))
    )


def _rates_in_rates(simple: Layout, general: Layout) -> bool:
    first, second = simple.settings, general.settings
    # One F* for a whole period is no special case of one that gives way to F within it, nor the reverse.
    mixing = simple.mixing == general.mixing or (simple.mixing < general.mixing and not simple.mixing % 1)
    efforts = [each.effort if each.proportional else None for each in (first, second)]
    freed = efforts[0] is not None and efforts[1] is None and len(efforts[0]) == simple.periods
    seasons = first.effort_shares == second.effort_shares and np.array_equal(simple.lengths, general.lengths)
    if not (mixing and seasons and (freed or efforts[0] == efforts[1])):
        return False
    narrow, wide = ({each.name: each for each in rates_designs(layout)} for layout in (simple, general))
    if "reporting'" in wide:
        narrow.setdefault("reporting'", narrow["reporting"])
    if "shedding" in wide and "shedding" not in narrow and not len(wide["shedding"].fixed):
        del wide["shedding"]  # it may be estimated as 0
    return narrow.keys() == wide.keys() and all(
        design.contains(_cells(general, design), None, _cells(simple, narrow[name], by_period=True))
        if freed and name[0] == "F"
        else design.contains(_cells(general, design), narrow[name], _cells(simple, narrow[name]))
        for name, design in wide.items()
    )


def _cells(layout: Layout, design: DesignMatrix, periods: int | None = None, by_period: bool = False) -> np.ndarray:
    """The level in each cohort's first part of each period at liberty, up to `periods`; perhaps split by period."""
    period = np.arange(layout.periods)
    level = design.level.reshape(len(layout.classes), layout.periods, -1)[layout.fish_class[layout.rows], period, 0]
    level = level * layout.periods + period if by_period else level
    return level[:, :periods][period[:periods] >= layout.cohort[layout.rows, None]]

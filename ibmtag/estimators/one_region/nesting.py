"""Which one-region models are special cases of which."""

import numpy as np

from ibmtag.estimators.one_region.layout import Layout

GENERALITY = {"brownie3": 0, "brownie2": 1, "brownie1": 2, "brownie0p": 2, "brownie0": 2}


def nested(simple: Layout, general: Layout) -> bool:
    """Whether `general` can give every table of cell probabilities that `simple` can."""
    first, second = simple.settings, general.settings
    if simple.parts != general.parts:
        return False
    if second.model == "rates":
        return first.model == "rates" and _nested_rates(simple, general)
    if simple.unmixed_columns > general.unmixed_columns:
        return False
    if first.model == "rates":
        # An F* changes survival too, and so scales the rest of a cohort's row: a varying S takes that up, if it may
        # pass 1.
        return GENERALITY[second.model] == 2 and not (second.bounded and simple.mixing)
    return GENERALITY[first.model] <= GENERALITY[second.model] and (first.bounded or not second.bounded)


def _nested_rates(simple: Layout, general: Layout) -> bool:
    first, second = simple.settings, general.settings
    # One F* for a whole period is no special case of one that gives way to F within it, nor the reverse.
    mixing = simple.mixing == general.mixing or (simple.mixing < general.mixing and not simple.mixing % 1)
    by_column = first.effort is not None and len(first.effort) > simple.periods
    effort = first.effort == second.effort or (second.effort is None and not by_column)
    seasons = first.effort_shares == second.effort_shares and np.array_equal(simple.lengths, general.lengths)
    return mixing and effort and seasons and second.reporting in (None, first.reporting)

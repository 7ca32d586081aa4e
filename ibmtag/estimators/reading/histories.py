"""Live-dead encounter histories (LDLD...), of which dead-recovery models use the release and the recovery."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.errors import InputError
from ibmtag.estimators.reading.counts import Counts
from ibmtag.estimators.reading.periods import require_one, require_periods
from ibmtag.tables import Table
from ibmtag.tables.numbers import is_number
from ibmtag.tables.roles import ColumnRoles
from ibmtag.tables.tags.events import find_count, warn_of_unused_counts


def read_histories(table: Table, roles: ColumnRoles, groups: NDArray) -> Counts:
    """From a table as RMark keeps it: `ch`, perhaps `freq`, and columns that name groups."""
    history, count = roles.index("history"), find_count(roles, "count")
    for i in roles.unused:
        values = set(table.text(i))
        if len(values) <= len(table) / 2 and not any(map(is_number, values)):  # a group, not a name or a covariate
            for group in dict.fromkeys(groups):
                require_one(table.select(groups == group), i)
    if count is None:
        warn_of_unused_counts(roles, "count")
    fish = np.ones(len(table)) if count is None else table.numbers(count)
    histories = [text.rstrip("; ") for text in table.text(history)]
    return tabulate(histories, fish, groups, list(table.lines), table.source)


def require_dead_recoveries(histories: Sequence[str], lines: Sequence[int], source: str) -> None:
    length = len(histories[0])
    require_periods(length // 2, source)
    for history, line in zip(histories, lines, strict=True):
        if not re.fullmatch("[012]+", history):
            problem = "is not a live-dead history. Write 1 or 0 for release, then recovery, in each period."
        elif len(history) != length:
            problem = f"has {len(history)} digits, not {length}. Restore any leading zeros that Excel dropped."
        elif length % 2:
            problem = "has an odd number of digits, so it is not a live-dead history (LDLD...). Give two a period."
        else:
            continue
        raise InputError(f"{source}, line {line}: '{history:.60}' {problem}")
    live = [i for i, history in enumerate(histories) if history[::2].count("1") > 1 or "2" in history]
    if live:
        raise InputError(
            f"{source}: {len(live):,} of {len(histories):,} histories have live recaptures, the first "
            f"'{histories[live[0]]:.60}' on line {lines[live[0]]}. Dead-recovery models cannot use them. "
            "Fit a joint live and dead model in Program MARK, or keep only first releases and dead recoveries."
        )


def tabulate(histories: Sequence[str], fish: NDArray, groups: NDArray, lines: Sequence[int], source: str) -> Counts:
    require_dead_recoveries(histories, lines, source)
    cohort, recovery = (np.array([history[start::2].find("1") for history in histories]) for start in (0, 1))
    twice = np.array([history[1::2].count("1") > 1 for history in histories])
    for wrong, problem in (
        (fish < 0, "has a negative frequency, a loss on capture. Delete it: the animal was never released"),
        (cohort < 0, "has no release. Correct or delete it"),
        (twice | ((recovery >= 0) & (recovery < cohort)), "is recovered dead before its release, or twice. Correct it"),
    ):
        for row in np.flatnonzero(wrong & (fish != 0))[:1]:
            raise InputError(f"{source}, line {lines[row]}: '{histories[row]:.60}' {problem}.")
    counts = Counts(source, groups, [str(period + 1) for period in range(len(histories[0]) // 2)])
    counts.release(groups, cohort, fish)
    counts.recapture(groups, cohort, recovery, fish * (recovery >= 0))
    return counts

"""Live-dead encounter histories (LDLD...), of which dead-recovery models use the release and the recovery."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.errors import InputError
from ibmtag.estimators.reading.periods import assemble, require_one, require_periods
from ibmtag.estimators.reading.roles import Roles
from ibmtag.estimators.recaptures import Recaptures
from ibmtag.tables import Filter, Table
from ibmtag.tables.numbers import is_number


def read_histories(table: Table, roles: Roles, where: Filter | None) -> Recaptures:
    """From a table as RMark keeps it: `ch`, perhaps `freq`, and columns that name groups."""
    history = table.index(roles["history"])
    chosen = table.where(where)
    skipped = {history, *(table.index(column) for column in where or ())}
    for i in set(range(len(table.columns))) - skipped:
        values = set(chosen.text(i))
        if len(values) <= len(chosen) / 2 and not any(map(is_number, values)):  # a group, not a name or a covariate
            require_one(chosen, i)
    fish = chosen.numbers(roles["count"]) if table.has(roles["count"]) else np.ones(len(chosen))
    histories = [text.rstrip("; ") for text in chosen.text(history)]
    return tabulate(histories, fish, list(chosen.lines), table.source)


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


def tabulate(histories: Sequence[str], fish: NDArray[np.float64], lines: Sequence[int], source: str) -> Recaptures:
    require_dead_recoveries(histories, lines, source)
    periods = len(histories[0]) // 2
    released, counts = np.zeros(periods), np.zeros((periods, periods))
    for history, number, line in zip(histories, fish, lines, strict=True):
        cohort, recovery = history[::2].find("1"), history[1::2].find("1")
        if number == 0:
            continue
        if number < 0:
            problem = "has a negative frequency, a loss on capture. Delete it: the animal was never released"
        elif cohort < 0:
            problem = "has no release. Correct or delete it"
        elif 0 <= recovery < cohort or history[1::2].count("1") > 1:
            problem = "is recovered dead before its release, or twice. Correct or delete it"
        else:
            released[cohort] += number
            counts[cohort, recovery] += number * (recovery >= 0)
            continue
        raise InputError(f"{source}, line {line}: '{history:.60}' {problem}.")
    return assemble(source, released, counts)

"""Histories reduced to what the likelihood needs: events and time at risk where tracked, distinct gaps where not."""

from dataclasses import dataclass

import numpy as np

from ibmtag.common.errors import InputError
from ibmtag.estimators.spatial.continuous.data import DIED, POPUP, RECAPTURED, UNSEEN, TagHistories

_DIGITS = 12  # durations that differ by rounding alone are one piece
_HALF_DAY = 0.5 / 365.25


@dataclass(frozen=True)
class Tally:
    """The first axis counts data sets. `caught` and `died` end in: reported in part, reported in full."""

    at_risk: np.ndarray  # (sets, periods, regions), years
    moved: np.ndarray  # (sets, periods, from, to)
    caught: np.ndarray  # (sets, periods, regions, 2)
    died: np.ndarray  # (sets, periods, regions, 2)
    durations: np.ndarray  # the rest as the kernel describes them
    piece_bounds: np.ndarray
    gaps: np.ndarray
    gap_counts: np.ndarray
    gap_bounds: np.ndarray
    unseen_in_full: bool


def tally(tags: TagHistories, edges: np.ndarray, in_full: tuple[str, ...], sets: np.ndarray, n_sets: int) -> Tally:
    """`sets` says which data set each tag belongs to. Kinds `in_full` are always reported."""
    n_regions = len(tags.regions)
    shape = (n_sets, len(edges) - 1, n_regions)
    full = np.isin(tags.kind, in_full).astype(int)
    until = tags.tracked_until

    tag, start, stop, region, moving = _stays(tags, until)
    at_risk = np.empty(shape)
    for period in range(shape[1]):
        inside = np.clip(stop, *edges[period : period + 2]) - np.clip(start, *edges[period : period + 2])
        at_risk[:, period] = totals((n_sets, n_regions), (sets[tag], region), inside * tags.count[tag])
    moves = np.flatnonzero(moving)
    where = (sets[tag[moves]], period_of(edges, stop[moves]), region[moves], region[moves + 1])
    moved = totals((*shape, n_regions), where, tags.count[tag[moves]]) * (1 - np.eye(n_regions))

    def events(fate: str) -> np.ndarray:
        rows = tags.fate == fate
        where = (sets[rows], period_of(edges, tags.fate_time[rows]), tags.fate_region[rows], full[rows])
        return totals((*shape, 2), where, tags.count[rows])

    last_region = region[~moving]
    unseen = tags.fate == UNSEEN
    elsewhere = ~unseen & (tags.fate_region != last_region)
    untold = elsewhere & (until == tags.fate_time) & (until > tags.release_time)
    if untold.any():
        raise InputError(
            f"{tags.source}: tag {np.flatnonzero(untold)[0]} was tracked to its end, but no move leads to the "
            "region where it ended. Add that move."
        )
    # A silent pop-up tag has failed, which says nothing of its fish.
    rows = np.flatnonzero(np.where(unseen, tags.kind != POPUP, elsewhere | (until < tags.fate_time)) & (tags.count > 0))
    begin, finish = until[rows], np.where(unseen, tags.end, tags.fate_time)[rows]
    begin = np.where((begin == finish) & ~unseen[rows], begin - _HALF_DAY, begin)  # crossing takes some time
    ending = np.where(unseen, n_regions + full, tags.fate_region)[rows]
    first, last, head, tail, durations, piece_bounds = _pieces(edges, sets[rows], begin, finish, n_sets)
    gaps, which = _distinct(sets[rows], last_region[rows], ending, first, last, head, tail)
    return Tally(
        at_risk,
        moved,
        events(RECAPTURED),
        events(DIED),
        durations,
        piece_bounds,
        gaps=np.column_stack(gaps[1:]).astype(np.int32),
        gap_counts=np.bincount(which, tags.count[rows]).astype(float),
        gap_bounds=np.searchsorted(gaps[0], np.arange(n_sets + 1)),
        unseen_in_full=bool((ending > n_regions).any()),
    )


def _stays(tags: TagHistories, until: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each tracked stay in a region, by tag and time: tag, start, stop, region, and whether a move ends it."""
    told = (tags.move_time <= until[tags.move_tag]) & (until > tags.release_time)[tags.move_tag]
    tag = np.concatenate([np.arange(len(until)), tags.move_tag[told]])
    start = np.concatenate([tags.release_time, tags.move_time[told]])
    region = np.concatenate([tags.release_region, tags.move_region[told]])
    order = np.lexsort((start, tag))
    tag, start, region = tag[order], start[order], region[order]
    moving = np.append(tag[1:] == tag[:-1], False)
    return tag, start, np.where(moving, np.roll(start, -1), until[tag]), region, moving


def _pieces(
    edges: np.ndarray, sets: np.ndarray, begin: np.ndarray, finish: np.ndarray, n_sets: int
) -> tuple[np.ndarray, ...]:
    """Each gap's first and last period and head and tail piece; then the distinct pieces and their bounds."""
    n_periods, lengths = len(edges) - 1, np.diff(edges)
    first, last = period_of(edges, begin), period_of(edges, finish)
    head = np.minimum(np.minimum(finish, edges[first + 1]) - begin, lengths[first])
    tail = np.where(last > first, finish - edges[last], 0.0)
    slots = np.concatenate([sets * n_periods + first, sets * n_periods + last, np.arange(n_sets * n_periods)])
    (slots, durations), piece = _distinct(slots, np.concatenate([head, tail, np.tile(lengths, n_sets)]).round(_DIGITS))
    bounds = np.searchsorted(slots, np.arange(n_sets * n_periods + 1))
    head, tail = piece[: 2 * len(sets)].reshape(2, -1) - bounds[sets * n_periods]
    return first, last, head, tail, durations, bounds


def period_of(edges: np.ndarray, times: np.ndarray) -> np.ndarray:
    return np.searchsorted(edges[1:-1], times, side="right")


def totals(shape: tuple[int, ...], where: tuple[np.ndarray, ...], amounts: np.ndarray) -> np.ndarray:
    return np.bincount(np.ravel_multi_index(where, shape), amounts, int(np.prod(shape))).reshape(shape)


def _distinct(*columns: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """The distinct rows in ascending order, and which of them each row is."""
    order = np.lexsort(columns[::-1])
    ordered = [column[order] for column in columns]
    new = np.ones(len(order), bool)
    new[1:] = np.any([column[1:] != column[:-1] for column in ordered], axis=0)
    which = np.empty(len(order), int)
    which[order] = np.cumsum(new) - 1
    return [column[new] for column in ordered], which

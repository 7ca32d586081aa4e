"""Instantaneous rates of fishing and natural mortality (Hoenig et al. 1998a, b; Waterhouse 2010)."""

from typing import Any

import numpy as np

from ibmtag.estimators.estimates import Parameter
from ibmtag.estimators.one_region.layout import Layout, before, rough_survival

GREATEST_RATE = 10.0  # per period; past this next to nothing survives, and the likelihood hardly changes


def baranov(fishing: Any, natural: Any) -> tuple[Any, Any]:
    """The shares caught and left alive by these cumulative rates."""
    xp = fishing.__array_namespace__()
    total = fishing + natural
    alive = xp.exp(-total)
    small = xp.real(total) < 1e-4
    return fishing * xp.where(small, 1 - total * (0.5 - total / 6), (1 - alive) / xp.where(small, 1, total)), alive


class Rates:
    """theta holds F by period (or q), F* by cohort and period before mixing, M, and reporting if it is estimated.

    Every period is cut into the same spells, in which no rate changes. A state is a spell as mixed fish live it, or
    as one unmixed cohort does, or the time before release; Baranov's equation is worked out once for each.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, settings, periods = layout, layout.settings, layout.periods
        self.reporting = settings.reporting
        starts, durations, part, shares, self.effort = _spells(layout)
        spells = len(starts)
        self.spells, self.mixed_states = spells, periods * spells
        self.to_column = (part[:, None] == np.arange(layout.parts)) if layout.parts > 1 else np.ones((spells, 1), bool)

        period, spell = np.divmod(np.arange(periods * spells), spells)
        at_liberty = period + starts[spell] - layout.rows[:, None]
        unmixed = (at_liberty >= 0) & (at_liberty < layout.mixing - 1e-9)
        self.blended = _blended(layout)
        if self.blended:
            unmixed[0, period == self.blended[1]] = True
        cohort, own = np.nonzero(unmixed)
        self.own, own_rate = np.unique(np.column_stack([cohort, period[own]]), axis=0, return_inverse=True)
        self.fishing = np.arange(periods) * (settings.effort is None)
        self.first_own = self.fishing.max() + 1
        self.natural = self.first_own + len(self.own)

        self.state = np.where(at_liberty >= 0, np.arange(self.mixed_states), -1)
        self.state[cohort, own] = self.mixed_states + np.arange(len(own))
        self.rate = np.concatenate([self.fishing[period], self.first_own + own_rate.ravel(), [0]])
        self.weight = np.concatenate([(shares * self.effort[:, None]).ravel(), shares.ravel()[own], [0]])
        self.duration = np.concatenate([durations[spell], durations[spell[own]], [0]])
        self.upper = np.array([GREATEST_RATE] * (self.natural + 1) + [1.0] * (self.reporting is None))
        self.parameters = self._named()

    def probabilities(self, theta: Any) -> Any:
        xp = theta.__array_namespace__()
        recovered, alive = self._states(theta)
        by_spell = before(xp, alive[..., self.state]) * recovered[..., self.state]
        if self.spells == self.layout.parts:
            return by_spell
        by_column = xp.reshape(by_spell, (-1, self.spells)) @ self.to_column.astype(float)
        return xp.reshape(by_column, (*by_spell.shape[:-1], -1))

    def before_mixing(self, theta: Any) -> tuple[Any, Any]:
        lags = self.layout.unmixed_columns
        spell = self.layout.rows[:, None] * self.spells + np.arange(-(-lags // self.layout.parts) * self.spells)
        states = np.take_along_axis(self.state, np.minimum(spell, self.mixed_states - 1), 1)
        recovered, alive = (x[..., :lags] for x in self._by_column(theta, states))
        return before(np, alive) * recovered, alive.prod(-1)

    def once_mixed(self, theta: Any) -> tuple[Any, Any]:
        return self._by_column(theta, np.arange(self.mixed_states))

    def report(self, theta: Any) -> Any:
        xp = theta.__array_namespace__()
        by_period = (*theta.shape[:-1], self.layout.periods, self.spells)
        recovered, alive = (xp.reshape(x[..., : self.mixed_states], by_period) for x in self._states(theta))
        pieces = [theta[..., self.fishing] * self.effort, theta[..., self.natural :]]
        if self.layout.settings.effort is not None:
            pieces.append(theta[..., :1] / max(self.layout.settings.effort))
        pieces += [theta[..., self.first_own : self.natural], xp.prod(alive, axis=-1)]
        return xp.concat([*pieces, xp.sum(before(xp, alive) * recovered, axis=-1)], axis=-1)

    def starts(self, released: np.ndarray, counts: np.ndarray) -> list[np.ndarray]:
        lag = self.layout.lag[self.layout.rows, :: self.layout.parts] // self.layout.parts
        counts = counts.reshape(*counts.shape[:2], self.layout.periods, -1).sum(-1)
        survival = rough_survival(counts, lag)[:, None]
        total = -np.log(survival)
        exposed = np.maximum(released[..., None] * survival[..., None] ** np.maximum(lag, 0) * (lag >= 0), 1e-300)
        overall = (counts.sum((1, 2)) / exposed.sum((1, 2)))[:, None] / (1 - survival)
        cohort, period = self.own.T
        recovery = [counts.sum(1) / exposed.sum(1), counts[:, cohort, period] / exposed[:, cohort, period]]

        def start(reporting: np.ndarray | float) -> list[np.ndarray]:
            fishing, own = (np.clip(rate / (1 - survival) / reporting, 1e-4, 3) * total for rate in recovery)
            if self.layout.settings.effort is not None:
                fishing = fishing.sum(1, keepdims=True) / self.effort.sum()
            return [fishing, own, total * np.clip(1 - overall / reporting, 0.2, 1)]

        if self.reporting is not None:
            return [np.hstack(start(self.reporting))]
        # Heavy fishing that is poorly reported, and light fishing that is well reported, can each be a peak.
        guesses = [np.clip(1.25 * overall, 1e-3, 0.4), np.clip(2.5 * overall, 2e-3, 0.7), np.full_like(overall, 0.95)]
        return [np.hstack([*start(reporting), reporting]) for reporting in guesses]

    def set_by_ceiling(self, theta: np.ndarray) -> np.ndarray:
        """(b, parameters): where M runs up to its arbitrary limit, fishing is known only as a multiple of that."""
        fishing = np.array([each.family in ("F", "F*", "q", "product") for each in self.parameters])
        return (theta[:, self.natural, None] >= GREATEST_RATE) & fishing

    def _states(self, theta: Any) -> tuple[Any, Any]:
        caught, alive = baranov(theta[..., self.rate] * self.weight, theta[..., self.natural, None] * self.duration)
        return caught * (theta[..., -1:] if self.reporting is None else self.reporting), alive

    def _by_column(self, theta: Any, states: np.ndarray) -> tuple[Any, Any]:
        """The shares recovered and left alive in each column, by fish that live through whole periods of `states`."""
        periods = states.shape[-1] // self.spells
        by_part = states.reshape(*states.shape[:-1], periods, 1, self.spells)
        recovered, alive = (x[..., np.where(self.to_column.T, by_part, -1)] for x in self._states(theta))
        shape = (*alive.shape[:-3], periods * self.layout.parts)
        return (before(np, alive) * recovered).sum(-1).reshape(shape), alive.prod(-1).reshape(shape)

    def _named(self) -> tuple[Parameter, ...]:
        periods = range(1, self.layout.periods + 1)
        return (
            *(Parameter(f"F{j}", "F", j) for j in periods),
            Parameter("M", "M"),
            *[Parameter("reporting", "reporting", None, "logit")] * (self.reporting is None),
            *[Parameter("q", "q")] * (self.layout.settings.effort is not None),
            *(self._own_rate(int(self.layout.rows[row]), period) for row, period in self.own.tolist()),
            *(Parameter(f"S{j}", "S", j, "logit") for j in periods),
            *(Parameter(f"f{j}", "f", j, "logit") for j in periods),
        )

    def _own_rate(self, cohort: int, period: int) -> Parameter:
        name = f"F{period + 1}*" + f"[{cohort + 1}]" * (period > cohort)
        if (cohort, period) == self.blended:
            return Parameter(f"mean({name},F{period + 1})", "product", period + 1)
        return Parameter(name, "F*", period + 1)


def _blended(layout: Layout) -> tuple[int, int] | None:
    """The first cohort and the period in which it mixes, if no count tells its F* from that period's F.

    Only the order of fishing and natural deaths within the period would separate them, so one rate stands for both.
    """
    if layout.parts > 1 or layout.settings.effort is not None or not layout.mixing % 1:
        return None
    cohort = int(layout.rows[0])
    return cohort, cohort + int(layout.mixing)


def _spells(layout: Layout) -> tuple[np.ndarray, ...]:
    """Each spell's start, duration and part; its share of each period's effort; and effort relative to the greatest."""
    settings, lengths = layout.settings, layout.lengths
    edges = (lengths.cumsum() - lengths).round(12)
    starts = np.unique(np.append(edges, round(layout.mixing % 1, 12)))
    durations, part = np.diff(starts, append=1), np.searchsorted(edges, starts, side="right") - 1
    effort = np.reshape(settings.effort or [1.0] * layout.periods, (layout.periods, -1))
    effort = effort / effort.max()
    if effort.shape[1] == 1:
        season = np.array(settings.effort_shares or lengths)
        effort = effort * season / season.sum()
    totals = effort.sum(1)
    shares = (effort / np.where(totals > 0, totals, 1)[:, None])[:, part] * durations / lengths[part]
    return starts, durations, part, shares, totals

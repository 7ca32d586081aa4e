"""Instantaneous rates of fishing and natural mortality (Hoenig et al. 1998a, b; Waterhouse 2010).

Fish that are caught and let go lose their tags at a second rate, F' (Jiang et al. 2007).
"""

from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from ibmtag.estimators.estimates import Parameter
from ibmtag.estimators.one_region.classes import distinct
from ibmtag.estimators.one_region.design_matrix import DesignMatrix, ParameterVector, free_levels
from ibmtag.estimators.one_region.layout import Layout, before, rough_survival
from ibmtag.estimators.one_region.rates_names import RatesQuantities
from ibmtag.estimators.one_region.settings import GREATEST_RATE
from ibmtag.estimators.one_region.structures import rates_designs


def mean_alive(total: Any) -> tuple[Any, Any]:
    """The share alive on average over a spell with this cumulative mortality, and the share alive at its end."""
    alive = np.exp(-total)
    with np.errstate(all="ignore"):
        mean = (1 - alive) / total
    if (small := np.real(total) < 1e-4).any():
        mean[small] = 1 - total[small] * (0.5 - total[small] / 6)
    return mean, alive


class Rates:
    """theta holds F (or q), F', M, reporting and shedding, where they are estimated, and F* and F'* before mixing.

    Every period is cut into the same spells, in which no rate changes. A state is a spell as the mixed fish of one
    class live it, or as one unmixed cohort does, or the time before release; Baranov's equation is worked out once
    for each.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, periods, classes = layout, layout.periods, len(layout.classes)
        designs = rates_designs(layout)
        self.fates = [design.name for design in designs[: layout.grouping.fates]]
        starts, durations, part, shares, self.effort = _spells(layout)
        self.spells = spells = len(starts)
        self.mixed_states = classes * periods * spells
        self.to_column = (part[:, None] == np.arange(layout.parts)) if layout.parts > 1 else np.ones((spells, 1), bool)

        period, spell = np.divmod(np.arange(periods * spells), spells)
        cohort, fish = layout.cohort[layout.rows], layout.fish_class[layout.rows][:, period]
        at_liberty = period + starts[spell] - cohort[:, None]
        self.blended = _blended(layout, designs[0])
        unmixed = (at_liberty >= 0) & ((at_liberty < layout.mixing - 1e-9) | self.blended[:, period])
        row, own = np.nonzero(unmixed)
        self.own_variation = reduce(or_, (design.variation for design in designs[: len(self.fates)]))
        series = layout.classes.series_of(self.own_variation)[fish[row, own]]
        first, own_rate = distinct(series, cohort[row], period[own])
        self.own = np.array([row, period[own], series])[:, first]
        designs += [free_levels(f"{name}*", len(first), GREATEST_RATE) for name in self.fates]
        self.vector = vector = ParameterVector(designs)

        # By state: the mixed ones, the unmixed ones, and then the time before release.
        self.state = np.where(at_liberty >= 0, fish * periods * spells + np.arange(periods * spells), -1)
        when = np.concatenate([np.tile(np.arange(periods * spells), classes), own, [0]])
        who = np.concatenate([np.arange(classes).repeat(periods * spells), fish[row, own], [0]])
        self.state[row, own] = self.mixed_states + np.arange(len(own))
        self.weight, self.duration = shares.ravel()[when], durations[spell[when]]
        self.weight[: self.mixed_states] *= self.effort[period[when[: self.mixed_states]]]
        self.weight[-1] = self.duration[-1] = 0
        self.place = {name: vector.place(name)[who, period[when]] for name in vector.designs if "*" not in name}
        for name in self.fates:
            self.place[name][self.mixed_states : -1] = vector.place(f"{name}*")[own_rate]
        self.place = {name: at if np.ptp(at) else at[:1] for name, at in self.place.items()}  # a constant broadcasts
        self.place.setdefault("reporting'", self.place["reporting"])
        self.quantities = RatesQuantities(layout, vector, self.effort, self._own_parameters())
        self.parameters = self.quantities.parameters + vector.coefficients

    def probabilities(self, theta: Any) -> Any:
        recovered, alive = self._states(self.vector.values(theta))
        tagged = before(np, alive[..., self.state])
        by_fate = [each[..., self.state] for each in recovered]
        for each in by_fate:
            each *= tagged
        by_spell = by_fate[0] if len(by_fate) == 1 else np.concatenate(by_fate, axis=-1)
        if self.spells == self.layout.parts:
            return by_spell
        by_column = by_spell.reshape(-1, self.spells) @ self.to_column.astype(float)
        return by_column.reshape(*by_spell.shape[:-1], -1)

    def before_mixing(self, theta: Any) -> tuple[Any, Any]:
        lags = self.layout.unmixed_columns
        spell = self.layout.rows[:, None] * self.spells + np.arange(-(-lags // self.layout.parts) * self.spells)
        states = np.take_along_axis(self.state, np.minimum(spell, self.mixed_states - 1), 1)
        recovered, alive = (x[..., :lags] for x in self._by_column(theta, states))
        return before(np, alive) * recovered, alive.prod(-1)

    def once_mixed(self, theta: Any) -> tuple[Any, Any]:
        return self._by_column(theta, np.arange(self.mixed_states))

    def report(self, theta: Any) -> Any:
        values = self.vector.values(theta)
        by_period = (*theta.shape[:-1], len(self.layout.classes), self.layout.periods, self.spells)
        recovered, alive = self._states(values)
        alive, *recovered = (x[..., : self.mixed_states].reshape(by_period) for x in (alive, *recovered))
        found = self.quantities.values(values, [(before(np, alive) * each).sum(-1) for each in recovered])
        return np.concatenate([found, *self.vector.coefficient_values(theta)], axis=-1)

    def starts(self, released: np.ndarray, counts: np.ndarray) -> list[np.ndarray]:
        layout, vector = self.layout, self.vector
        lag = layout.lag[layout.rows, :: layout.parts] // layout.parts
        counts = counts.reshape(*counts.shape[:2], len(self.fates), layout.periods, -1).sum(-1)
        survival = rough_survival(counts.sum(2), lag)[:, None]
        total = -np.log(survival)
        exposed = np.maximum(released[..., None] * survival[..., None] ** np.maximum(lag, 0) * (lag >= 0), 1e-300)
        exposed *= 1 - survival[..., None]
        overall = (counts.sum((1, 2, 3)) / exposed.sum((1, 2)))[:, None]
        cells, (row, period, _) = (layout.fish_class[layout.rows], np.arange(layout.periods)), self.own

        def start(guess: np.ndarray) -> np.ndarray:
            values, at = np.full((len(counts), vector.length), 0.05), vector.in_values
            values[:, at["reporting"]] = values[:, at.get("reporting'", slice(0))] = guess
            reported = exposed * vector.values(vector.start(values))[:, vector.place("reporting")[cells]]
            seen, expected = np.zeros((2, *values.shape))
            for name, caught in zip(self.fates, np.moveaxis(counts, 2, 0), strict=True):
                np.add.at(seen.T, vector.place(name)[cells], np.moveaxis(caught, 0, -1))
                np.add.at(expected.T, vector.place(name)[cells], np.moveaxis(reported * self.effort, 0, -1))
                seen[:, at[f"{name}*"]], expected[:, at[f"{name}*"]] = caught[:, row, period], reported[:, row, period]
                for own in at[name], at[f"{name}*"]:
                    values[:, own] = total * np.clip(seen[:, own] / np.maximum(expected[:, own], 1e-300), 1e-4, 3)
            values[:, at["M"]] = total * np.clip(1 - counts.sum((1, 2, 3)) / reported.sum((1, 2)), 0.2, 1)[:, None]
            return vector.start(values, expected)

        if not vector.designs["reporting"].size:
            return [start(np.full_like(overall, 0.5))]
        # Heavy fishing that is poorly reported, and light fishing that is well reported, can each be a peak.
        guesses = [np.clip(1.25 * overall, 1e-3, 0.4), np.clip(2.5 * overall, 2e-3, 0.7), np.full_like(overall, 0.95)]
        return list(map(start, guesses))

    def _states(self, values: Any) -> tuple[list[Any], Any]:
        """The shares of tags that come back from each fate, and the share left on live fish."""
        other = values[..., self.place["M"]]
        if "shedding" in self.place:
            other = other + values[..., self.place["shedding"]]
        fishing = [values[..., self.place[name]] * self.weight for name in self.fates]
        exposure, alive = mean_alive(sum(fishing, other * self.duration))
        reporting = (values[..., self.place[name]] for name in ("reporting", "reporting'"))
        for rate, share in zip(fishing, reporting, strict=False):  # in place, which large batches feel
            rate *= exposure
            rate *= share
        return fishing, alive

    def _by_column(self, theta: Any, states: np.ndarray) -> tuple[Any, Any]:
        """The shares recovered and left alive in each column, by fish that live through whole periods of `states`."""
        periods = states.shape[-1] // self.spells
        by_part = states.reshape(*states.shape[:-1], periods, 1, self.spells)
        (recovered,), alive = self._states(self.vector.values(theta))
        recovered, alive = (x[..., np.where(self.to_column.T, by_part, -1)] for x in (recovered, alive))
        shape = (*alive.shape[:-3], periods * self.layout.parts)
        return (before(np, alive) * recovered).sum(-1).reshape(shape), alive.prod(-1).reshape(shape)

    def _own_parameters(self) -> list[Parameter]:
        layout, found = self.layout, []
        series = layout.classes.series(self.own_variation)
        for fate in self.fates:
            for row, period, place in self.own.T.tolist():
                cohort = layout.cohort[layout.rows[row]]
                name, family = f"{fate}{period + 1}*" + f"[{cohort + 1}]" * int(period > cohort), f"{fate}*"
                if self.blended[row, period]:
                    name, family = f"mean({name},{fate}{period + 1})", "product"
                found.append(series[place].own(Parameter(name, family, period + 1)))
        return found


def _blended(layout: Layout, fishing: DesignMatrix) -> np.ndarray:
    """(rows with tags, periods): where a cohort mixes, if no earlier cohort tells its F* from that period's F.

    Only the order of fishing and natural deaths within the period would separate them, so one rate stands for both.
    """
    cohort, periods = layout.cohort[layout.rows], np.arange(layout.periods)
    blended = periods == cohort[:, None] + int(layout.mixing)
    if layout.parts > 1 or not fishing.free_by_period or not layout.mixing % 1:
        return np.zeros_like(blended)
    level = fishing.level[layout.fish_class[layout.rows], periods]
    return blended & ~np.isin(level, level[periods > cohort[:, None] + int(layout.mixing)])


def _spells(layout: Layout) -> tuple[np.ndarray, ...]:
    """Each spell's start, duration and part; its share of each period's effort; and effort relative to the greatest."""
    settings, lengths = layout.settings, layout.lengths
    edges = (lengths.cumsum() - lengths).round(12)
    starts = np.unique(np.append(edges, round(layout.mixing % 1, 12)))
    durations, part = np.diff(starts, append=1), np.searchsorted(edges, starts, side="right") - 1
    effort = np.reshape(
        settings.effort if settings.effort and settings.proportional else [1.0] * layout.periods, (layout.periods, -1)
    )
    effort = effort / effort.max()
    if effort.shape[1] == 1:
        season = np.array(settings.effort_shares or lengths)
        effort = effort * season / season.sum()
    totals = effort.sum(1)
    shares = (effort / np.where(totals > 0, totals, 1)[:, None])[:, part] * durations / lengths[part]
    return starts, durations, part, shares, totals

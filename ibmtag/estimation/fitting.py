"""Rounds of simulation and scoring, until a step is too small to need another."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.common.scores import sums_by
from ibmtag.estimation.expectation import CELLS_PER_BATCH, expected_counts
from ibmtag.estimation.linearised import Linearised, linearise
from ibmtag.estimation.observed import Observed
from ibmtag.estimation.sample import Batch, Floats, draw_sample, spread, thinned
from ibmtag.estimation.scoring import Step, best_step
from ibmtag.estimation.trials import Job, Trials, TrialValues
from ibmtag.fields import Fields
from ibmtag.simulation.planning.programme import release_distribution
from ibmtag.simulation.running.sums import Sums
from ibmtag.study import Study

MARKED_STREAM = 1_000_000  # apart from the streams of `run`, whose tags may be the data
PARTICLES_PER_TAG, USUAL_PARTICLES = 4, (40_000, 1_000_000)
FEWEST_PER_RELEASE, FEWEST_FOR_MOVEMENT = 8, 200
FEWEST_FOLLOWED = 1 / 16
EARLY_SHARE, EARLY_PARTICLES = 0.25, 20_000
MOST_ROUNDS, MOST_EFFECTS = 20, 2_500
CHANGE_PER_DIFFERENCE = 0.12  # in a typical cell's count: well above the particles' noise, yet nearly linear
WEIGHT_REACH, PATH_REACH = 2.5, 4  # as an offset, and in differences


class SimulatorFit(NamedTuple):
    trial: TrialValues
    step: Step  # the last, which led to `trial`
    differences: Floats  # the steps of the derivatives
    rounds: int
    converged: bool


def tag_sample(observed: Observed, study: Study, fields: Fields, stream: int = MARKED_STREAM) -> list[Batch]:
    """Particles are shared out by tags, and thinned as the recaptures show the tags to die out."""
    releases, periods = observed.releases, observed.cells.periods
    tags = releases["tags"].to_numpy()
    wanted = (FEWEST_FOR_MOVEMENT if observed.movement_only else PARTICLES_PER_TAG) * tags.sum()
    total = study.estimate.particles or np.clip(wanted, *USUAL_PARTICLES)
    releases = releases.assign(particles=np.maximum(total * tags / tags.sum(), FEWEST_PER_RELEASE))
    dated, share = observed.dated, np.ones(periods)
    if len(dated) and not observed.movement_only:
        later = np.cumsum(sums_by(dated["at_liberty"], dated["count"], periods)[::-1])[::-1]
        share = np.clip(np.sqrt(later / later[min(observed.skip, dated["at_liberty"].max())]), FEWEST_FOLLOWED, 1)
        share[2 * dated["at_liberty"].max() + 12 :] = 0
    at_liberty = np.arange(periods) - np.arange(periods)[:, None]
    followed = np.where(at_liberty >= 0, share[at_liberty], 0)
    if observed.movement_only:
        last = dated.groupby("cohort")["period"].max().reindex(range(periods), fill_value=-1).to_numpy()
        followed *= np.arange(periods) <= last[:, None]

    def place(release: object, draws: Floats) -> tuple[Floats, Floats]:
        return spread(release_distribution(release, fields, study), draws)

    rows = CELLS_PER_BATCH // int(np.prod(observed.cells.unknown[1:]))
    batches = draw_sample(releases, place, followed, study.time, study.seed, stream)
    return [part for batch in batches for part in batch.split(batch.particles["row"], rows)]


def expect(
    trials: Trials, title: str, observed: Observed, at: Sequence[TrialValues], sample: list[Batch]
) -> list[Sums]:
    nothing = Sums(np.zeros(0, np.int64), np.zeros((0, 2, len(observed.cells.fleets) + 2)))
    jobs = [Job(trial, partial(expected_counts, observed.cells), sample) for trial in at]
    return [found.get("recaptures", nothing) for found in trials.run(title, jobs)]


def fit_simulator(trials: Trials, observed: Observed, sample: list[Batch]) -> SimulatorFit:
    """Early rounds use a part of the particles."""
    study, parameters = trials.study, trials.parameters
    fixed, fleets = len(parameters), len(observed.cells.fleets)
    by_period = study.estimate.catchability_by_period and not observed.movement_only
    effects = fleets * observed.cells.periods * by_period
    remedy = "Use longer periods or fewer fleets, or set estimate.catchability_by_period = false."
    limits.require_within(effects, MOST_EFFECTS, f"{study.source}: fleets times periods", remedy)
    moves = np.array([parameter.hazard is None for parameter in parameters])
    differences = np.array([parameter.first_difference for parameter in parameters])
    share = min(max(EARLY_SHARE, EARLY_PARTICLES / sum(batch.particles.size for batch in sample)), 1)
    values, last, damping = np.zeros(fixed + effects), np.zeros(fixed), np.ones(fixed)
    for number in range(1, MOST_ROUNDS + 1):
        trial = _trial(values, fixed)
        sides = [trial.moved(n, sign * differences[n]) for n in np.flatnonzero(moves).tolist() for sign in (1, -1)]
        centre, *found = expect(trials, f"Fitting, round {number}", observed, [trial, *sides], thinned(sample, share))
        pairs = list(zip(found[::2], found[1::2], differences[moves], strict=True))
        near = linearise(observed, parameters, centre, pairs, by_period)
        _require_recaptures(near, study)
        reach = damping * np.where(moves, np.minimum(PATH_REACH * differences, 1), WEIGHT_REACH)
        step = best_step(near, values, reach, fleets, study.estimate.counts == "poisson")
        values, change = values + step.change, step.change[:fixed]
        # Within this distance the linear model is as good as a new simulation.
        trusted = np.append(np.where(moves, 0.6 * differences, 0.15), np.full(effects, 0.3)) * (1 + (share < 1))
        settled = (np.abs(step.change) < np.maximum(trusted, 0.3 * np.sqrt(np.diag(step.covariance)))).all()
        settled &= (np.abs(change) < reach).all()
        if settled and share == 1:
            break
        damping = np.where((change * last < 0) & (np.abs(change) > 0.7 * np.abs(last)), damping / 2, damping)
        last = change
        if settled or number == MOST_ROUNDS - 4:
            share, last, damping = 1, np.zeros(fixed), np.ones(fixed)
        differences[moves] = _next_differences(near, differences[moves])
    return SimulatorFit(_trial(values, fixed), step, differences, number, bool(settled))


def _trial(values: Floats, fixed: int) -> TrialValues:
    """Rounded, so that a resumed fit asks for the same simulations whatever the last digit of its algebra."""
    rounded = values.round(6).tolist()
    return TrialValues(tuple(rounded[:fixed]), tuple(rounded[fixed:]))


def _next_differences(near: Linearised, differences: Floats) -> Floats:
    first, second = ((slopes @ near.chain[:, near.moves]).toarray() for slopes in near.slopes)
    mean = near.expected.mean(axis=0)
    squares = (first * second / (mean + near.lump)[:, None]).sum(axis=0) / mean.sum()
    wanted = CHANGE_PER_DIFFERENCE / np.sqrt(np.maximum(squares, 1e-6))
    return np.clip(np.clip(wanted, differences / 3, 2 * differences), 0.005, 0.4).round(4)


def _require_recaptures(near: Linearised, study: Study) -> None:
    if not near.expected.prod(axis=0).any():
        raise InputError(
            f"{study.source}: the simulated tags meet no fishing where or when the real ones came back. Check the "
            "effort, and start from a higher diffusivity or a lower mortality."
        )

"""How long the analysis of a simulation will take on this machine."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from ibmtag.analysis.designs import Design, study_designs
from ibmtag.analysis.fits import Estimator, plausible_recaptures
from ibmtag.analysis.populations import HALF_SAMPLES
from ibmtag.analysis.precision import fit_draws
from ibmtag.simulation.planning.plan import Plan

TRIAL_DRAWS = 32
TRIAL_SECONDS = 0.1  # a single fit that takes longer is not tried again in a batch

# What else a design costs, in additions of two numbers. These were fitted to timings of `analyse`.
FIXED = 4e7
PER_PERIOD = 1e6  # for the rows of the tables
PER_PATCH = 40  # and cohort and column
PER_CELL = 60_000  # of the table of recaptures, for the half-samples of every reference and candidate area


def analysis_seconds(plan: Plan) -> float:
    """Time each one-region model on a made-up table of the study's shape. Other models are not counted.

    It is good to a factor of about three, since fits take more rounds on some tables than on others.
    """
    study, tags = plan.study, plan.sources.ideal_tags
    design, expected = Design("trial", (), tags[:, None]), plausible_recaptures(study.time, tags)
    seconds = 0.0
    with threadpool_limits(1):
        for model in study.analysis.one_region_models:
            trial = partial(fit_draws, design, expected, Estimator(model, study.time, 1), seed=0)
            each = _timed(partial(trial, draws=1))
            if each < TRIAL_SECONDS:
                each = _timed(partial(trial, draws=TRIAL_DRAWS)) / TRIAL_DRAWS
            seconds += each * (1 + HALF_SAMPLES + study.analysis.draws)
    patches = min(plan.cells.nx * plan.cells.ny, study.particles.unmarked)
    additions = FIXED + PER_PERIOD * study.time.periods
    additions += np.count_nonzero(tags) * study.time.columns * (PER_PATCH * patches + PER_CELL)
    numbers = np.ones(4_000_000)
    seconds += additions * min(_timed(numbers.sum) for _ in range(3)) / numbers.size
    return float(len(study_designs(study, plan.sources)) * seconds)


def _timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started

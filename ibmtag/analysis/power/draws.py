"""Drawing and fitting replicates, in blocks that can run anywhere."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ibmtag.analysis.power.averaged import AveragedModels
from ibmtag.analysis.power.experiment import Experiment, PowerScenario
from ibmtag.common import limits
from ibmtag.common.errors import InputError, suggest
from ibmtag.estimators.estimates import Estimates


@dataclass(frozen=True)
class Trial:
    """A scenario, with the true value of each parameter to keep from each model."""

    scenario: PowerScenario
    true_values: tuple[dict[str, float], ...]
    seed: int
    replicates: int

    def blocks(self) -> list["Block"]:
        size = self.scenario.truth.replicates_per_task
        firsts = range(0, self.replicates, size)
        return [Block(self, number, min(size, self.replicates - first)) for number, first in enumerate(firsts)]


@dataclass(frozen=True)
class Block:
    trial: Trial
    number: int
    size: int

    def __call__(self) -> list[Estimates]:
        """Every model's fits. Draws depend on the seed, the scenario's name and the block's number only."""
        scenario = self.trial.scenario
        rng = np.random.default_rng([self.trial.seed, zlib.crc32(scenario.name.encode()), self.number])
        batch = scenario.truth.draw(rng, self.size)
        return [
            model.fit_batch(batch).only(list(wanted))
            for model, wanted in zip(scenario.models, self.trial.true_values, strict=True)
        ]


Runner = Callable[[Sequence[Block], str], list[list[Estimates]]]
"""Runs blocks under a title, and returns their results in order."""


def simulate(trials: Sequence[Trial], run: Runner, title: str) -> list[list[Estimates]]:
    """By trial and model, the fits of all replicates."""
    blocks = [trial.blocks() for trial in trials]
    results = iter(run([block for own in blocks for block in own], title))
    by_trial = [[next(results) for _ in own] for own in blocks]
    return [[Estimates.joined(fits) for fits in zip(*own, strict=True)] for own in by_trial]


def plan(experiment: Experiment) -> list[Trial]:
    """Fits one data set of each scenario, so that a model that does not suit it is refused before the long work."""
    settings, trials = experiment.settings, []
    targets = settings.target.parameters if settings.target else ()
    known: dict[str, None] = {}
    for scenario in experiment.scenarios:
        try:
            offered = _true_values(scenario)
        except InputError as error:
            raise InputError(f"{experiment.source}: scenario '{scenario.name}': {error}") from None
        known |= dict.fromkeys(name for values in offered for name in values)
        if settings.parameters:
            offered = [{name: each[name] for name in settings.parameters + targets if name in each} for each in offered]
        trials.append(Trial(scenario, tuple(offered), settings.seed, settings.replicates))
    for key, names in (("parameters", settings.parameters or ()), ("target.parameters", targets)):
        for name in names:
            if name not in known:
                problem = f"no model estimates a '{name}' whose true value is known."
                raise InputError(f"{experiment.source}: {key}: {problem} {suggest(name, known)}")
    kept = settings.replicates * sum(len(values) for trial in trials for values in trial.true_values)
    remedy = "Draw fewer replicates, or list the `parameters` that matter."
    limits.require_within(kept, limits.KEPT_ESTIMATES, f"{experiment.source}: estimates to keep", remedy)
    return trials


def _true_values(scenario: PowerScenario) -> list[dict[str, float]]:
    batch, offered = scenario.truth.draw(np.random.default_rng(0), 1), []
    for model in scenario.models:
        members = model.members if isinstance(model, AveragedModels) else [model]
        true = {name: value for each in members for name, value in scenario.truth.true_values(each).items()}
        offered.append({name: true[name] for name in model.fit_batch(batch).names if name in true})
    return offered


def narrowed(trial: Trial, model: int, parameter: str, factor: float) -> Trial:
    """One model and one parameter of a trial, with `factor` times the tags."""
    scenario = trial.scenario
    scenario = replace(scenario, truth=scenario.truth.scaled(factor), models=(scenario.models[model],))
    return replace(trial, scenario=scenario, true_values=({parameter: trial.true_values[model][parameter]},))

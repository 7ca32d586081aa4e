"""One design's estimates beside the realised values of its references."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ibmtag.analysis.designs import Design
from ibmtag.analysis.fits import Estimator, PeriodEstimates
from ibmtag.analysis.populations import (
    RECAPTURED,
    per_fish,
    realised,
    realised_by_sample,
    realised_unmarked,
    relative_error,
    release_fates,
    reporting_rate,
    require_region_sampled,
    sample_weights,
)
from ibmtag.analysis.recapture_areas import Areas, area_names, recapture_areas, returns_per_fish
from ibmtag.estimation.in_study import SimulatorInStudy
from ibmtag.estimation.trials import Execution
from ibmtag.estimators.in_study import PARAMETERS
from ibmtag.simulation.planning.sources import Sources
from ibmtag.simulation.tallies import Tallies
from ibmtag.study import Study

MARKED, REGION = "marked", "region"


@dataclass(frozen=True)
class DesignComparison:
    """One design and one model. `sample` is the axis of half-samples, of which 0 is the simulation itself."""

    design: Design
    label: str  # of the model, as the study names it
    estimator: Estimator
    references: list[str]
    fits: PeriodEstimates  # (sample, parameter, period)
    truth: NDArray[np.float64]  # (sample, reference, parameter, period)

    @cached_property
    def errors(self) -> NDArray[np.float64]:
        """Relative errors, shaped like `truth`."""
        return relative_error(self.fits.estimate[:, None], self.truth)

    @property
    def parameters(self) -> list[str]:
        return [name for name, offered in zip(PARAMETERS, self.fits.offered, strict=True) if offered]

    @property
    def labels(self) -> dict[str, str | list[str]]:
        names = {"design": self.design.name, "model": self.label}
        return {**names, "reference": self.references, "parameter": self.parameters}

    def offered(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Keep the model's own parameters of `values` (..., parameter, period)."""
        return values[..., self.fits.offered, :]


class StudyTallies:
    """What all the designs of one simulation share."""

    def __init__(self, study: Study, tallies: Tallies, execution: Execution | None = None) -> None:
        self.study, self.tallies = study, tallies
        self.simulator = SimulatorInStudy(study, execution)
        self.sources = Sources.of(study, tallies.events)
        fates = release_fates(tallies)
        self.particles = fates.particles.sum(axis=-1)  # (cohort, release)
        require_region_sampled(study, self.particles[:, -1], self.sources)
        self.reporting = reporting_rate(fates)
        self.estimators = {
            model.label: Estimator(model, study.time, self.reporting) for model in study.analysis.one_region_models
        }
        self.weights = sample_weights(study.seed, fates.particles.shape)
        self.means = per_fish(fates, self.weights)
        self.returns = returns_per_fish(study, tallies, self.particles) if "recapture_map" in tallies.data else None

    def recaptures(self, design: Design) -> NDArray[np.float64]:
        """Expected recaptures, shaped (sample, cohort, column)."""
        return design.weigh(self.means[..., RECAPTURED, :]).swapaxes(0, 1)

    def areas(self, design: Design) -> Areas | None:
        percents = self.study.analysis.recapture_areas.percent
        if self.returns is None or not percents:
            return None
        return recapture_areas(self.tallies, design, self.returns, percents)

    def compare(self, design: Design, areas: Areas | None) -> Iterator[DesignComparison]:
        parts, settings = self.tallies.parts, self.study.analysis
        references = [MARKED, REGION]
        truths = [
            realised(design.weigh(self.means), design.released[:, None], parts, design.late)[None],
            realised_unmarked(self.means[:, -1:], design.released, parts),
        ]
        if areas:
            references += area_names(settings.recapture_areas.percent, settings.recapture_areas.months)
            # The ideal release's weights, since the areas share particles with it.
            truths.append(realised_by_sample(areas.fates.of_cohort, self.weights[:, -1], design.released, parts))
        truth = np.concatenate(truths).swapaxes(0, 1)
        for label, estimator in self.estimators.items():
            fits = estimator.fit(design.released, self.recaptures(design))
            yield DesignComparison(design, label, estimator, references, fits, truth)

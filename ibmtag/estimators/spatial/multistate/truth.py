"""Known rates and a tagging design, for power studies."""

from __future__ import annotations  # or help() spells out ArrayLike in full

from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from ibmtag.common import limits
from ibmtag.common.errors import suggest
from ibmtag.common.settings import FilePath
from ibmtag.estimators.models import Truth
from ibmtag.estimators.spatial.multistate.data import MultistateRecaptures, amounts, movement_matrices
from ibmtag.estimators.spatial.multistate.parameters import Cohorts, MultistateRates, by_region
from ibmtag.estimators.spatial.multistate.posterior import Posterior
from ibmtag.estimators.spatial.multistate.quantities import ALL_MONTHS, MONTH_NAMES
from ibmtag.estimators.spatial.multistate.reading import read_design
from ibmtag.estimators.spatial.multistate.settings import Efficiency

_Share = Annotated[float, Field(gt=0, le=1)]
_Amount = Annotated[float, Field(ge=0, le=1e12)]
ByRegion = _Amount | tuple[_Amount, ...] | dict[str, _Amount]


class MultistateTruth(Truth):
    """A value by region is one number for all, a list in the regions' order, or a table by name."""

    replicates_per_task: ClassVar[int] = 50

    model: Literal["multistate"] = Field("multistate", description="The model that makes the data.")
    design: FilePath | None = Field(None, description="A releases table. Without one, give `regions` and `months`.")
    regions: tuple[str, ...] = Field((), description="The regions' names.")
    months: int | None = Field(None, ge=1, le=limits.PERIODS, description="The length of the study.")
    start: str = Field("2000-01", description="Its first month.")
    releases: ByRegion | None = Field(None, description="Tags in every month, in place of the table's.")
    effort: ByRegion | None = Field(None, description="Effort in every month, in place of the table's.")
    efficiency: Efficiency | None = Field(None, description="Detection efficiency, in place of the table's.")
    tag_survival: Efficiency | None = Field(None, description="Initial tag survival, in place of the table's.")
    scale: float = Field(1.0, gt=0, le=1e6, description="Multiplies the releases.")
    M: float = Field(gt=0, le=100, description="Natural mortality per month.")
    q: ByRegion = Field(description="Catchability: F per month is q times effort.")
    movement: dict[str, tuple[tuple[float, ...], ...]] = Field(
        description="Matrices, a row for each origin, under 'Jan' to 'Dec' or 'all'. Other months have no movement."
    )
    dispersion: float | None = Field(None, gt=0, description="k, for counts that vary like a negative binomial.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.design is None and not (self.regions and self.months and self.releases is not None):
            raise ValueError("give a `design` table, or else `regions`, `months` and `releases`.")
        if self.design is not None and (self.regions or self.months or self.start != "2000-01"):
            raise ValueError("the `design` table gives the regions and months. Leave out `regions`, `months`, `start`.")
        for month in set(self.movement) - {ALL_MONTHS, *MONTH_NAMES}:
            raise ValueError(f"movement: unknown month '{month}'. {suggest(month, [ALL_MONTHS, *MONTH_NAMES])}")
        self._rates(self._study())
        return self

    @property
    def tags(self) -> float:
        return float(self._study().released.sum())

    def scaled(self, factor: float) -> Self:
        return self.model_copy(update={"scale": self.scale * factor})

    def simulate(self, seed: int | np.random.Generator) -> MultistateRecaptures:
        return self.draw(np.random.default_rng(seed), 1)[0]

    def draw(self, rng: np.random.Generator, replicates: int) -> list[MultistateRecaptures]:
        study = self._study()
        return [draw(study, self._rates(study), rng, self.dispersion) for _ in range(replicates)]

    def true_values(self, model: Any) -> dict[str, float]:
        study = self._study()
        rates, posterior = self._rates(study), Posterior(study, model)
        quantities = posterior.quantities
        moves = rates.movement[posterior.parameters.matrix_of_month[study.calendar_months - 1] > 0]
        no_single_matrix = model.movement == "constant" and (moves != moves[:1]).any()
        values = zip(quantities.parameters, quantities.values(rates).tolist(), strict=True)
        omitted = ("F", "move", "net") if no_single_matrix else ("F",)  # a month's F has the relative errors of its q
        return {each.name: value for each, value in values if each.family not in omitted}

    def _study(self) -> MultistateRecaptures:
        if self.design is None:
            shape = (self.months or 0, len(self.regions))
            limits.require_within(shape[0] * shape[1], limits.MULTISTATE_STRATA, "months times regions", "Use fewer.")
            study = MultistateRecaptures(np.zeros(shape), regions=self.regions, start=self.start)
        else:
            study = read_design(self.design)
        keys = [key for key in ("releases", "effort", "efficiency", "tag_survival") if getattr(self, key) is not None]
        given: dict[str, Any] = {key: by_region(key, getattr(self, key), study) for key in keys}
        released = np.broadcast_to(given.pop("releases", study.released), study.released.shape)
        return replace(study, released=np.round(released * self.scale), **given)

    def _rates(self, study: MultistateRecaptures) -> MultistateRates:
        n = len(study.regions)
        given = [self.movement.get(month, self.movement.get(ALL_MONTHS, np.eye(n))) for month in MONTH_NAMES]
        matrices = [amounts("movement", matrix, (n, n), most=1) for matrix in given]
        return known_rates(study, self.M, by_region("q", self.q, study), matrices)


def known_rates(design: MultistateRecaptures, M: float, q: ArrayLike, movement: ArrayLike) -> MultistateRates:
    matrices = movement_matrices("movement", movement, len(design.regions))
    natural = np.maximum(amounts("M", M, ()), 1e-300)  # Baranov's equation divides by F + M
    return MultistateRates(natural, amounts("q", q, design.effort.shape), matrices[design.calendar_months - 1])


def simulate_multistate(
    design: MultistateRecaptures,
    M: float,
    q: ArrayLike,
    movement: ArrayLike,
    *,
    seed: int | np.random.Generator | None,
    dispersion: float | None = None,
) -> MultistateRecaptures:
    """Draw synthetic recaptures from the multistate model. Each cohort is multinomial.

    Parameters
    ----------
    design : MultistateRecaptures
        The releases, effort and efficiency. Its own counts are ignored.
    M : float
        Natural mortality per period.
    q : array_like
        Catchability, which broadcasts to (period, region). F is q times effort.
    movement : array_like
        The shares that move, which broadcast to (calendar month, from, to).
    seed : int, Generator or None
        With None, the counts are their expectation.
    dispersion : float, optional
        The k of a negative binomial. Every cell's chance is first multiplied by a gamma variable of mean 1 and that
        shape, as when fish are caught in schools.

    Returns
    -------
    MultistateRecaptures
        `design` with the new counts.

    References
    ----------
    Liljestrand, E. M., Wilberg, M. J. and Schueller, A. M. (2019). Estimation of movement and mortality of Atlantic
    menhaden during 1966-1969 using a Bayesian multi-state mark-recovery model. Fisheries Research 210, 204-213.

    Examples
    --------
    >>> design = MultistateRecaptures([[1000, 1000]] * 6, regions=["west", "east"])
    >>> data = simulate_multistate(design, M=0.1, q=0.05, movement=[[0.9, 0.1], [0.2, 0.8]], seed=1)
    """
    return draw(design, known_rates(design, M, q, movement), seed, dispersion)


def draw(
    design: MultistateRecaptures,
    rates: MultistateRates,
    seed: int | np.random.Generator | None,
    dispersion: float | None,
) -> MultistateRecaptures:
    cohorts = Cohorts(design, rates.movement)
    expected = cohorts.expected(rates)
    if seed is None:
        return replace(design, counts=cohorts.table(expected))
    rng, tags = np.random.default_rng(seed), np.floor(design.released).astype(np.int64).ravel()
    if dispersion is not None:
        expected = expected * rng.gamma(dispersion, 1 / dispersion, len(expected))
    cells = cohorts.table(expected).reshape(len(tags), -1)
    chances = cells / np.maximum(np.maximum(design.released.ravel(), 1), cells.sum(axis=1))[:, None]
    counts = rng.multinomial(tags, np.pad(chances, ((0, 0), (0, 1))))  # the last cell, never seen, takes the rest
    return replace(design, counts=np.reshape(counts[:, :-1], design.counts.shape).astype(float))

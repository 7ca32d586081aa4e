"""What every model offers."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field

from ibmtag.common.errors import InputError
from ibmtag.common.periods import TimeSettings
from ibmtag.common.settings import Settings
from ibmtag.estimators.estimates import Estimates
from ibmtag.estimators.in_study import Array, DesignData, RateEstimates
from ibmtag.estimators.result import Fit
from ibmtag.estimators.settings import ModelSettings


class Truth(Settings):
    """True values and a tagging design, from which a power study draws data: the `[truth]` table."""

    model: str = Field(description="The model that makes the data.")

    replicates_per_task: ClassVar[int] = 1000  # drawn and fitted together; about a second of work

    @property
    def tags(self) -> float:
        """How many tags the design releases in all."""
        raise NotImplementedError

    def scaled(self, factor: float) -> Self:
        """The same design with `factor` times the tags, in whole tags."""
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, replicates: int) -> Any:
        """That many data sets, in the form that `Model.fit_batch` takes."""
        raise NotImplementedError

    def simulate(self, seed: int | np.random.Generator) -> Any:
        """One data set, in the form that `Model.fit` takes."""
        raise NotImplementedError

    def true_values(self, model: ModelSettings) -> dict[str, float]:
        """What `model` tries to estimate, by parameter name. Parameters left out are not summarised."""
        raise NotImplementedError


class Model(ModelSettings):
    """An estimator with its options, which are pydantic fields. `register_model` gives a subclass its name.

    To be tried in a study it needs `estimate`, and perhaps `require_suits`. The rest serves `fit` and `power`.

    Attributes
    ----------
    model : str
        The name under which it was asked for.
    one_region : bool
        Set it on a class that fits batches of pooled tables quickly, so that it can rank designs.
    caveat : str
        A sentence to be said beside its rows in a study.
    """

    reader: ClassVar[Callable[..., Any]]  # a static method from a user's file to a `data_class`
    data_class: ClassVar[type]
    other_data: ClassVar[tuple[type, ...]] = ()  # what else `fit` takes, and the reader may return
    truth_class: ClassVar[type[Truth]]
    one_region: ClassVar[bool] = False  # it fits batches of pooled tables quickly, so it can rank designs
    caveat: ClassVar[str] = ""  # said beside its rows in a study

    @classmethod
    def require_outside_studies(cls, name: str, needed: Literal["data_class", "truth_class"]) -> None:
        """Refuse a model that lacks what `fit` or `power` needs."""
        if not hasattr(cls, needed):
            remedy = "To fit it to real tags, use `ibmtag estimate`." if name == "simulator" else f"It has no {needed}."
            raise InputError(f"the model '{name}' works only among a study's analysis.models. {remedy}")

    @classmethod
    def study_class(cls) -> type["Model"]:
        """The class that reads this model's options in a study file."""
        return cls

    def require_suits(self, time: TimeSettings, regions: Sequence[str]) -> None:
        """Raise InputError if the model cannot take a study with these periods and regions."""

    def periods_needed(self, time: TimeSettings) -> int:
        """How many periods to keep apart. Adding the later ones to the last of these changes no S or f."""
        return time.periods

    def estimate(self, data: DesignData) -> RateEstimates:
        """Rates by period from one design's recaptures. An InputError leaves its rows blank, with a warning."""
        raise InputError(f"{self.model} cannot be used in a study. Give its class a method `estimate`.")

    def trials(self, data: DesignData, rates: RateEstimates, realised: Array) -> Iterator[pd.DataFrame]:
        """Rows of trials.csv, for a model that also tries itself on the scenarios.

        It is given its own rates and those of the region.
        """
        return iter(())

    def fit(self, data: Any, profile: bool = False) -> Fit:
        raise NotImplementedError

    def fit_batch(self, batch: Any) -> Estimates:
        """Fit what `Truth.draw` returns. A fit that fails is marked, and raises nothing."""
        raise NotImplementedError

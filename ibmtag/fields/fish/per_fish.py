"""A function that steers one fish in each step, with what it needs. The engine compiles it."""

import inspect
import keyword
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from ibmtag.common import limits
from ibmtag.common.errors import InputError, suggest
from ibmtag.fields.behaviour.digest import digest

MOST_NAMES = 100  # of each kind


@dataclass(frozen=True, eq=False)
class PerFish:
    """The behaviour of single fish. `per_fish` makes one, and explains its parts."""

    function: Callable[[Any], None]
    state: Mapping[str, float]
    fields: tuple[str, ...]
    parameters: Mapping[str, float]
    marked_only: bool

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def fingerprint(self) -> str:
        """It changes with the code, the values that the code refers to, and the parameters."""
        return digest((self.function, self.state, self.fields, self.parameters, self.marked_only))

    def with_parameters(self, **changes: float) -> "PerFish":
        """The same behaviour with other values of some parameters. It needs no new compilation."""
        for name in changes.keys() - self.parameters.keys():
            raise InputError(f"{self.name} has no parameter '{name}'. {suggest(name, self.parameters or ['none'])}")
        return replace(self, parameters={**self.parameters, **_numbers(f"{self.name}: parameters", changes)})


def per_fish(
    function: Callable[[Any], None] | None = None,
    *,
    state: Mapping[str, float] | None = None,
    fields: Iterable[str] = (),
    parameters: Mapping[str, float] | None = None,
    marked_only: bool = False,
) -> Any:
    """Turn a function of one fish into a behaviour, for ``open_fields(..., behaviour=...)`` or a study.

    The function is compiled by numba, and called for each fish at the start of each step.

    It can read ``fish.lon`` and ``fish.lat`` (degrees), ``fish.days`` (since release), ``fish.dt`` (the step, in
    seconds), ``fish.time`` (seconds since 1970), ``fish.age`` (months), ``fish.length_cm``, ``fish.marked``,
    ``fish.id``, and ``fish.fishing_mortality`` and ``fish.natural_mortality`` (per second, where it is).
    ``fish.random()`` is uniform between 0 and 1, and ``fish.normal()`` is a standard normal number.

    For this step alone it can set ``fish.swim_u`` and ``fish.swim_v`` (m/s, added to the fields' velocity) and
    ``fish.added_diffusivity`` (m2/s), which start at 0, and the factors ``fish.velocity_scale``,
    ``fish.diffusivity_scale``, ``fish.vulnerability`` (of fishing) and ``fish.mortality_scale`` (of natural
    mortality), which start at 1.

    Parameters
    ----------
    function
        Takes the fish, and returns nothing. Leave it out to use `per_fish` as a decorator with arguments.
    state
        Variables that each fish carries from step to step, with their values at release. They are floats.
    fields
        Names of up to 20 fields. For each, ``fish.NAME`` is its value at the fish, and ``fish.NAME_dx`` and
        ``fish.NAME_dy`` are its slopes per metre, eastward and northward.
    parameters
        Numbers that the function reads as ``fish.NAME``, with their defaults. A study can set them.
    marked_only
        Whether the behaviour belongs to tagged fish alone. The fish of `track` count as tagged.

    Returns
    -------
    PerFish
        The behaviour. Its ``with_parameters(NAME=value)`` gives a copy with other parameters.

    Examples
    --------
    >>> @per_fish(fields=["temperature"], parameters={"coldest": 20.0})
    ... def flee_the_cold(fish):
    ...     if fish.temperature < fish.coldest:
    ...         fish.swim_v = -0.3 if fish.lat > 0 else 0.3
    """

    def declare(given: Any) -> PerFish:
        given = getattr(given, "py_func", given)  # already under numba's own decorator
        if not inspect.isfunction(given) or len(inspect.signature(given).parameters) != 1:
            raise InputError(f"per_fish: {given!r:.60} is not a function of one argument. Write def behave(fish): ...")
        where = given.__name__
        return PerFish(
            given,
            _numbers(f"{where}: state", state or {}),
            _names(f"{where}: fields", [fields] if isinstance(fields, str) else fields),
            _numbers(f"{where}: parameters", parameters or {}),
            bool(marked_only),
        )

    return declare if function is None else declare(function)


def _names(where: str, names: Iterable[str]) -> tuple[str, ...]:
    names = tuple(names)
    limits.require_within(len(names), MOST_NAMES, where, "Use fewer.")
    for name in names:
        if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
            raise InputError(f"{where}: {name!r:.60} cannot follow 'fish.'. Use letters, digits and underscores.")
    return names


def _numbers(where: str, values: Mapping[str, float]) -> dict[str, float]:
    if not isinstance(values, Mapping):
        raise InputError(f'{where}: give names with their values, as in {{"speed": 0.5}}.')
    for name in _names(where, values):
        if not (isinstance(values[name], Real) and math.isfinite(values[name])):
            raise InputError(f"{where}: {name} is {values[name]!r:.60}. Give a finite number.")
    return {name: float(value) for name, value in values.items()}

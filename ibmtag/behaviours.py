"""Behaviours to use, or to copy and change. The default parameters are illustrations, not estimates for any species."""

import math
from typing import Any

from ibmtag.common.dates import DAY
from ibmtag.fields.fish.per_fish import per_fish

__all__ = ["after_tagging", "floating_objects", "resident_or_travelling"]


@per_fish(
    state={"at_object": 0},
    fields=["objects", "u", "v"],
    parameters={"search_km2_per_day": 100, "stay_days": 5, "vulnerability_at_object": 3},
)
def floating_objects(fish: Any) -> None:
    """Fish join the floating objects that they meet, drift with them for a while, and are easier to catch there.

    The field ``objects`` is the number of objects per square kilometre. A free fish searches ``search_km2_per_day``.
    It stays at an object for ``stay_days`` on average, while its fishing mortality is multiplied by
    ``vulnerability_at_object``.
    """
    per_day = 1 / fish.stay_days if fish.at_object else fish.search_km2_per_day * fish.objects
    if fish.random() < per_day * fish.dt / DAY:
        fish.at_object = not fish.at_object
    if fish.at_object:
        fish.velocity_scale = fish.diffusivity_scale = fish.added_diffusivity = 0
        fish.swim_u, fish.swim_v = fish.u, fish.v
        fish.vulnerability *= fish.vulnerability_at_object


@per_fish(
    state={"travelling": 0, "heading_east": 0, "heading_north": 0},
    parameters={"resident_days": 30, "travelling_days": 10, "travelling_speed": 0.5},
)
def resident_or_travelling(fish: Any) -> None:
    """Fish switch between moving only as the fields say and also swimming straight, in a direction chosen at random.

    The two states last ``resident_days`` and ``travelling_days`` on average, and fish are released in their long-run
    shares. ``travelling_speed`` is in m/s.
    """
    if fish.days == 0:
        chance = fish.travelling_days / (fish.travelling_days + fish.resident_days)
    else:
        chance = fish.dt / DAY / (fish.travelling_days if fish.travelling else fish.resident_days)
    if fish.random() < chance:
        fish.travelling = not fish.travelling
        heading = 2 * math.pi * fish.random()
        fish.heading_east = fish.travelling * math.sin(heading)
        fish.heading_north = fish.travelling * math.cos(heading)
    fish.swim_u += fish.travelling_speed * fish.heading_east
    fish.swim_v += fish.travelling_speed * fish.heading_north


@per_fish(
    parameters={"recovery_days": 10, "first_vulnerability": 0.2, "first_diffusivity": 0.5, "first_mortality": 1},
    marked_only=True,
)
def after_tagging(fish: Any) -> None:
    """Tagged fish behave differently at first, and recover exponentially with the time constant ``recovery_days``.

    At release their fishing mortality is multiplied by ``first_vulnerability``, their diffusivity by
    ``first_diffusivity`` and their natural mortality by ``first_mortality``.
    """
    step = fish.dt / DAY / fish.recovery_days
    effect = math.exp(-fish.days / fish.recovery_days) * -math.expm1(-step) / step  # the mean over this step
    fish.vulnerability *= 1 + (fish.first_vulnerability - 1) * effect
    fish.diffusivity_scale *= 1 + (fish.first_diffusivity - 1) * effect
    fish.mortality_scale *= 1 + (fish.first_mortality - 1) * effect

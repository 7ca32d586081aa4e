"""The `[particles]` table: how many simulated fish stand for the real ones."""

from pydantic import Field

from ibmtag.common.limits import PARTICLES_PER_COHORT
from ibmtag.common.settings import Settings


class ParticleSettings(Settings):
    per_site: int = Field(20_000, ge=16, le=PARTICLES_PER_COHORT, description="Marked particles per site and cohort.")
    unmarked: int = Field(
        200_000, ge=16, le=PARTICLES_PER_COHORT, description="Unmarked particles per cohort, over the whole grid."
    )
    chunk: int | None = Field(
        None,
        ge=16,
        le=2_000_000,
        description="Particles per task and checkpoint. It never changes a result. Default: a few seconds' work.",
    )

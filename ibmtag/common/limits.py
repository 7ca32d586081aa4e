"""Sizes past which input is refused at once. All are far above real use."""

from ibmtag.common.errors import InputError

PARTICLES_PER_COHORT = 2_000_000_000
TRACK_POINTS = 100_000_000
PERIODS = 1_200
STEPS = 2_000_000
RATES = 1_000
SITES = 20_000
CHOSEN_SITES = 100
ATLAS_CELLS = 10_000
REGIONS = 50
LOCAL_WORKERS = 1_024
GRID_CELLS = 50_000_000
TALLY_BYTES = 4_000_000_000
TABLE_ROWS = 10_000_000
TABLE_COLUMNS = 20_000
TABLE_CELLS = 100_000_000
UNPACKED_BYTES = 1_000_000_000
POLYGON_VERTICES = 1_000_000
DERIVATIVES = 20_000_000
REPLICATES = 1_000_000
KEPT_ESTIMATES = 50_000_000
MULTISTATE_STRATA = 5_000
MULTISTATE_SLOPES = 200_000_000


def require_within(count: float, limit: int, what: str, remedy: str) -> None:
    """`what` names the file or key and the thing counted, as in 'effort.csv: rows'."""
    if count > limit:
        raise InputError(f"{what}: {count:,.0f} is over the limit of {limit:,}. {remedy}")

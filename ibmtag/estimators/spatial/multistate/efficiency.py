"""Detection efficiency from seeding trials, in which known tags are put into a plant's intake."""

import numpy as np
import pandas as pd

from ibmtag.common.errors import warn


def detection_efficiency(trials: pd.DataFrame, landings: pd.DataFrame) -> pd.Series:
    """Efficiency by (month, region): that of each plant, weighted by its landings there and then.

    trials has the columns plant, seeded and recovered; landings has month, region, plant, landings and, optionally,
    searched: the share of those landings that passed the detector. A plant without trials finds no tags.
    """
    totals = trials.groupby("plant")[["seeded", "recovered"]].sum()
    of_plant = landings["plant"].map(totals["recovered"] / totals["seeded"]).astype(float)
    searched = landings["landings"] * landings.get("searched", 1.0)
    if untried := sorted(map(str, set(landings["plant"][of_plant.isna() & (searched > 0)]))):
        warn(f"No seeding trials for the plants {', '.join(untried)}. They are taken to find no tags.")
    by = [landings["month"], landings["region"]]
    found = (np.nan_to_num(of_plant) * searched).groupby(by).sum()
    return (found / landings["landings"].groupby(by).sum()).fillna(0).rename("efficiency")

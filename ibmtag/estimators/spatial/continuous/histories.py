"""Drawing the lives of tagged fish, and what each kind of tag tells of them."""

import numpy as np

from ibmtag.estimators.spatial.continuous.data import DETACHED, DIED, POPUP, RECAPTURED, UNSEEN
from ibmtag.estimators.spatial.continuous.likelihood import ContinuousRates
from ibmtag.estimators.spatial.continuous.tally import period_of


def draw_histories(
    rates: ContinuousRates,
    edges: np.ndarray,
    kind: np.ndarray,
    release_time: np.ndarray,
    release_region: np.ndarray,
    watched_until: np.ndarray,
    in_full: np.ndarray,
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    """The fate and move columns of `TagHistories`. `rates` has no leading axis; a tag `in_full` is always reported."""
    n_regions = rates.fishing.shape[-1]
    reported = rates.reporting * rates.fishing
    others = np.stack([reported, rates.fishing - reported, rates.natural], axis=-1)
    cumulative = np.concatenate([rates.migration, others], axis=-1).cumsum(-1)

    time, region = release_time.astype(float), release_region.copy()
    caught, dead = np.zeros((2, len(time)), bool)
    moves = [(np.empty(0, int), np.empty(0), np.empty(0, int))]
    fish = np.flatnonzero(time < watched_until)
    while len(fish):
        period = period_of(edges, time[fish])
        chances = cumulative[period, region[fish]]
        with np.errstate(divide="ignore"):
            when = time[fish] + rng.standard_exponential(len(fish)) / chances[:, -1]
        horizon = np.minimum(edges[period + 1], watched_until[fish])
        time[fish] = np.minimum(when, horizon)
        struck, chances = fish[when < horizon], chances[when < horizon]
        event = (chances <= rng.random((len(struck), 1)) * chances[:, -1:]).sum(-1)
        moved = event < n_regions
        region[struck[moved]] = event[moved]
        moves.append((struck[moved], time[struck[moved]], event[moved]))
        dead[struck] = ~moved
        caught[struck] = (event == n_regions) | ((event == n_regions + 1) & in_full[struck])
        fish = fish[~dead[fish] & (time[fish] < watched_until[fish])]

    move_tag, move_time, move_region = map(np.concatenate, zip(*moves, strict=True))
    return {
        "fate": np.select([caught, kind != POPUP, dead], [RECAPTURED, UNSEEN, DIED], DETACHED),
        "fate_time": time,
        "fate_region": region,
        "move_tag": move_tag,
        "move_time": move_time,
        "move_region": move_region,
    }

"""Two signs that a design's biases cancel only in the years that the search has seen.

Its recaptures are far from those of an ideal release, or they would change much if the fleet or the fish lay a little
to one side. The search adds both to the total error, as shares of the ideal release's recaptures in each column.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ibmtag.analysis.populations import RECAPTURED
from ibmtag.analysis.search.candidates import Cells
from ibmtag.analysis.search.responses import Floats, SiteResponses
from ibmtag.common.scores import ratio

SHIFT = 0.55  # cells


def with_slopes(responses: SiteResponses, cells: Cells) -> SiteResponses:
    """Add how each cell's recaptures change per cell eastward and northward. The study's own sites have no slope."""
    every = np.arange(cells.lon.size)
    slopes = np.zeros((*responses.tags.shape, 2, responses.recaptures.shape[-1]))
    for axis, (east, north) in enumerate([(1, 0), (0, 1)]):
        ahead, behind = cells.neighbours(east, north), cells.neighbours(-east, -north)
        apart = np.maximum((ahead != every).astype(int) + (behind != every), 1)
        slopes[every, :, axis] = (responses.recaptures[ahead] - responses.recaptures[behind]) / apart[:, None, None]
    return replace(responses, slopes=slopes)


def doubts(responses: SiteResponses, sites: ArrayLike, amounts: ArrayLike) -> Floats:
    """For each design, as in `SiteResponses.errors`, a vector whose length is on the scale of a relative error."""
    assert responses.slopes is not None, "the responses come from `with_slopes`"
    allocations, added = responses.allocations(sites, amounts), responses.added
    released, counts = responses.tables(allocations)
    slopes = allocations @ responses.slopes.sum(axis=1).reshape(len(responses.tags), -1)
    if added and added.slopes is not None:
        slopes += added.slopes.sum(axis=1).ravel()
    per_fish = responses.region[:, RECAPTURED]
    ideal = released[..., None] * per_fish
    by_column = ideal.sum(axis=1, keepdims=True)
    unlike = ratio(counts - ideal, np.sqrt(ideal * by_column))[:, per_fish > 0]
    steep = SHIFT * ratio(slopes, np.tile(by_column[:, 0], 2))
    return np.nan_to_num(np.hstack([unlike, steep])) / np.sqrt(per_fish.shape[1])

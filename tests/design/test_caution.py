from dataclasses import replace

import numpy as np
import pytest

from ibmtag.analysis.search.candidates import Cells
from ibmtag.analysis.search.caution import SHIFT, doubts, with_slopes
from ibmtag.analysis.search.search import search
from ibmtag.analysis.search.timing import Season, pooled
from ibmtag.study.design import DesignSettings
from tests.design.test_search import exhaustive


def test_neighbours_meet_across_the_date_line():
    cells = Cells(np.array([179.0, -179, 179]), np.array([1.0, 1, 3]), 2)
    assert list(cells.neighbours(1, 0)) == [1, 1, 2]
    assert list(cells.neighbours(0, -1)) == [0, 1, 0]


def test_doubts_are_shares_of_the_ideal_recaptures(mapped):
    """Every cell returns a multiple of what the ideal release does, which grows by 0.2 with each cell eastward."""
    cells, responses = mapped.atlas.cells, mapped.responses[0]
    multiple = np.ones(len(responses.tags))
    multiple[: cells.lon.size] += 0.2 * (cells.lon - cells.lon.min()) / cells.size
    made = with_slopes(replace(responses, recaptures=multiple[:, None, None] * responses.recaptures[-1]), cells)
    lengths = np.linalg.norm(doubts(made, [[0], [2], [made.ideal]], 500), axis=1)
    assert lengths == pytest.approx([0.2 * SHIFT, np.hypot(0.4, 0.2 * SHIFT), 0])


def test_a_cautious_search_finds_its_optimum_and_gives_up_some_fit(mapped):
    plain = mapped.atlas.problem(mapped.responses, 2)
    cautious = replace(plain, atlases=[with_slopes(each, mapped.atlas.cells) for each in mapped.responses], caution=1)
    found = search(cautious, 2, seed=1)
    assert found.rmse <= exhaustive(cautious, 2)[0] * (1 + 1e-9)
    assert search(plain, 2, seed=1).rmse < plain.best_of(found.sites, found.shares)[0].rmse < found.rmse
    first = np.array([True, False, False])
    atlases = [each.beside(pooled([Season(~first, found)], each, plain.tags), first) for each in cautious.atlases]
    assert replace(cautious, atlases=atlases).best_of(found.sites, found.shares)[0].rmse == pytest.approx(found.rmse)


def test_caution_comes_with_years_and_applies_to_f():
    cases = [{}, {"years": 2008}, {"years": 2008, "caution": 0}, {"caution": 2, "objective": "blend"}]
    assert [DesignSettings(**case).caution_of_f for case in cases] == [0, 1, 0, 1]

"""Sampled tag records against the tallies, and through the `continuous` model."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ibmtag
from ibmtag.analysis.analyse import analyse
from ibmtag.simulation.simulate import Simulation
from ibmtag.simulation.tracking.tag_records import sample_records
from ibmtag.tables import write_csv
from tests.analysis.toy import pick
from tests.regional.rooms import FISHING, NATURAL, rooms

SPATIAL = {"spatial": {"records": True, "archival_share": 0.25}}


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    study = rooms(tmp_path_factory.mktemp("rooms"), tags={"reporting": 0.8}, analysis=SPATIAL)
    return sample_records(Simulation(study).runner)


def test_every_tag_has_one_fate(records):
    tags = records[records.event != "moved"].groupby(["site", "type", "release_date"])["count"].sum().unstack()
    assert list(tags.columns) == ["2008-01-01", "2008-02-01", "2008-03-01", "2008-04-01"]
    np.testing.assert_array_equal(tags.T, [[250, 750, 1000, 3000]] * 4)


def test_positions_lie_in_the_regions_named(records):
    seen = records[records.event != "unseen"]
    assert ((seen.event_lon < 145.5) == (seen.event_region == "west")).all()
    assert (abs(seen.release_lon - seen.site.map({"West": 142.25, "East": 148.75})) <= 1.75).all()
    assert seen.event_date.between(seen.release_date, "2008-06-30").all()


def test_archival_histories_lead_from_release_to_recapture(records):
    assert set(pick(records, event="moved").type) == {"archival"}
    rows = pick(records[records.event != "unseen"], type="archival")
    before = rows.groupby("tag").event_region.shift().fillna(rows.release_region)
    assert ((rows.event_region != before) == (rows.event == "moved")).all()
    assert rows.groupby("tag").event_date.is_monotonic_increasing.all()


def test_the_continuous_model_reads_them_and_finds_the_rates(records, tmp_path, recwarn):
    write_csv(records, tmp_path / "tags.csv")
    tags = ibmtag.read_tag_histories(tmp_path / "tags.csv", end="2008-06-30")
    assert not recwarn
    assert tags.count.sum() == 20_000
    assert tags.move_tag.size == (records.event == "moved").sum() > 0

    write_csv(pick(records, type="conventional"), tmp_path / "tags.csv")
    tags = ibmtag.read_tag_histories(tmp_path / "tags.csv", end="2008-06-30")
    fit = ibmtag.fit(tags, model="continuous", natural_mortality="shared", reporting=0.8)
    for name, monthly in {"F[west]": FISHING["west"], "F[east]": FISHING["east"], "M": NATURAL}.items():
        assert abs(fit[name].estimate - 12 * monthly) < 3 * fit[name].se


def test_recaptures_agree_with_the_tallies_under_every_kind_of_tag_loss(tmp_path):
    tags = {"initial_loss": 0.2, "reporting": 0.8, "shedding_per_month": 0.1, "fouling": [[0, 1], [4, 0.5]]}
    simulation = Simulation(rooms(tmp_path, tags=tags, particles={"unmarked": 400}, analysis=SPATIAL))
    expected = pick(
        analyse(simulation.plan.study, simulation.run()).tables["regional_recaptures"], design="West + East"
    )
    seen = pick(sample_records(simulation.runner), event="recaptured")
    cohort, period = (pd.to_datetime(dates).dt.month for dates in (seen.release_date, seen.event_date))
    counts = seen.groupby([cohort, seen.release_region, period, seen.event_region]).size()
    means = expected.set_index(["cohort", "release_region", "period", "recapture_region"]).recaptures
    counts = counts.rename_axis(means.index.names).reindex(means.index, fill_value=0)
    assert counts.sum() == len(seen)
    assert abs(counts.sum() - means.sum()) < 3 * np.sqrt(means.sum())
    large = means > 5
    assert large.sum() > 30
    assert stats.chi2.sf(((counts - means) ** 2 / means)[large].sum(), large.sum()) > 0.001


def test_records_depend_on_the_seed_and_not_on_the_particles(tmp_path):
    def draw(**changes):
        study = rooms(tmp_path, time={"periods": 1, "releases": 1}, analysis=SPATIAL, **changes)
        return sample_records(Simulation(study).runner)

    first = draw()
    pd.testing.assert_frame_equal(draw(particles={"per_site": 16, "chunk": 100}), first)
    assert not draw(seed=2).equals(first)

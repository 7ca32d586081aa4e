import numpy as np
import pandas as pd
import pytest

from ibmtag import load_study
from ibmtag.common.errors import IbmtagWarning, InputError
from ibmtag.fields import build_fields
from ibmtag.simulation.planning.programme import place_programme, release_distribution
from ibmtag.simulation.planning.releases import share_particles
from tests.studies import write_programme

RELEASE = {"date": "2008-01-20", "lon": 148.5, "lat": -3.5, "released": 100}


def placed(folder, *rows, **changes):
    study = load_study(write_programme(folder, [RELEASE | row for row in rows], **changes))
    fields = build_fields(study, study.source)
    return study, fields, place_programme(study, fields)


def starts(study, fields, programme, count=4000):
    draws = np.random.default_rng(0).random((count, 2))
    distribution = release_distribution(next(programme.releases.itertuples()), fields, study)
    return distribution.place(np.arange(count), count, draws)


def test_what_cannot_be_simulated_is_counted_by_cause_with_its_recaptures(tmp_path):
    recaptures = pd.DataFrame({"release": ["R1", "R1", "R6"], "date": "2008-04-01", "lon": 150, "lat": -3})
    recaptures.to_csv(tmp_path / "recaptures.csv", index=False)
    rows = [{"lon": 100}, {"date": "2008-01-14"}, {"date": "2008-05-15"}, {"date": "2008-04-15"}]
    rows += [{"lon": 151.5, "lat": -10.5}, {"date": "2008-02-15"}]  # the island covers 150-154E, 12-8S
    with pytest.warns(IbmtagWarning, match="5 of 6 releases are left out"):
        _, _, programme = placed(tmp_path, *rows, programme={"recaptures": "recaptures.csv"})
    assert programme.releases[["release", "cohort"]].to_numpy().tolist() == [["R6", 1]]
    assert list(programme.recaptures.release) == [0]
    left_out = programme.left_out.groupby("table").tags.agg(list)
    assert left_out.to_dict() == {"releases": [100] * 5, "recaptures": [2]}


@pytest.mark.parametrize(("row", "lon"), [({"lon": 150.3}, 149.99), ({"lon": 150.5, "size": 1}, 149.5)])
def test_a_release_on_land_moves_to_the_nearest_sea(tmp_path, row, lon):
    with pytest.warns(IbmtagWarning, match="nearest sea: release 'R1'"):
        study, fields, programme = placed(tmp_path, {"lat": -9.5, **row})
    np.testing.assert_allclose(programme.releases[["lon", "lat"]], [[lon, -9.5]])
    assert not fields.grid.sample(fields.land, *starts(study, fields, programme), True).any()


def test_a_programme_with_nothing_to_simulate_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"no release can be simulated \(1 with a position off the grid\)"):
        placed(tmp_path, {"lat": 40})


def test_fish_are_released_in_an_area_by_density(tmp_path):
    regions = [{"name": "Middle", "box": [157.5, 162.25, 0, 3]}]  # twice as dense east of 160E
    study, fields, programme = placed(tmp_path, {"lon": None, "lat": None, "area": "middle"}, regions=regions)
    lon, lat = starts(study, fields, programme)
    assert study.regions[0].contains(lon, lat).all()
    assert (lon > 160).mean() == pytest.approx(2 * 2.25 / (2 * 2.25 + 2.5), abs=0.002)
    with pytest.raises(InputError, match="Did you mean 'Middle'"):
        placed(tmp_path, {"lon": None, "lat": None, "area": "Midle"}, regions=regions)


def test_lengths_give_ages(tmp_path):
    species = {"growth": {"linf_cm": 100, "k_per_month": 0.1}, "release_age_months": 5}
    with pytest.warns(IbmtagWarning, match="gives ages for 0 to 99 cm.*'R3'"):
        _, _, programme = placed(tmp_path, {"length_cm": 50}, {}, {"length_cm": 120}, species=species)
    np.testing.assert_allclose(programme.releases.age, [10 * np.log(2), 5, 10 * np.log(100)])


def test_particles_follow_the_tags_even_where_releases_are_too_small_for_one():
    tags = np.concatenate([np.ones(1000), [3000]])
    events = pd.DataFrame({"time": np.arange(1001), "tags": tags, "group": "A"})
    shared = share_particles(events.assign(age=0, lon=0, lat=0, size=0, area=""), ["group"], 400)
    assert shared.particles.iloc[-1] == 300
    assert shared.particles.sum() == 400
    assert list(shared.first_id) == list(shared.particles.cumsum() - shared.particles)

import re

import numpy as np
import pandas as pd
import pytest

import ibmtag
from ibmtag.analysis.search.scenarios import OpenScenarios
from ibmtag.analysis.search.years import which_ocean, years_to_try
from ibmtag.common.dates import to_seconds
from ibmtag.fields.other_fishing import fishing_of
from ibmtag.report.pages.design_verdict import next_steps, verdict
from ibmtag.study.design import DesignSettings, years_text
from tests.design.fisheries import fished_study
from tests.studies import SYNTHETIC, write_study

pytestmark = pytest.mark.filterwarnings("ignore::ibmtag.IbmtagWarning")


@pytest.fixture(scope="module")
def fished(tmp_path_factory):
    return fished_study(tmp_path_factory.mktemp("fished"))


@pytest.fixture(scope="module")
def designed(fished, short_curve):
    with short_curve():
        return ibmtag.design(fished, years="2007-2009", threads=1, progress=False)


@pytest.mark.parametrize(
    "written", ["2006-2008,2010", " 2010; 2006 \N{EN DASH} 2008", "2006:2008 2010", [2010, "2006..2008", 2007]]
)
def test_years_are_read_however_they_are_written(written):
    years = DesignSettings(years=written).years
    assert years == (2006, 2007, 2008, 2010)
    assert years_text(years) == "2006-2008, 2010"


def test_another_years_effort_keeps_each_months_total(fished):
    """February 2008 has a day more than that of 2007."""
    worlds = OpenScenarios(fished.changed(design={"years": 2007})).worlds
    (hazard,) = fishing_of(worlds[0].fields)
    edges = np.linspace(to_seconds("2008-02-01"), to_seconds("2008-04-01"), 8)
    keys, weights = hazard.blend(edges, edges[0])
    shares = zip(np.ravel(keys).tolist(), (weights * np.diff(edges)[:, None]).ravel(), strict=True)
    effort = pd.read_csv(fished.source.parent / "effort.csv").query("year == 2007 and month in (2, 3)").effort
    assert sum(hazard.frame(key).sum() * share for key, share in shares) == pytest.approx(0.004 * effort.sum(), 1e-5)


def test_a_year_gives_what_its_effort_gives_when_it_is_relabelled(fished, tmp_path):
    """From March on, the months of all years are alike."""
    study = fished.changed(time={"start": "2008-03-01"}, design={"years": "2006,2008"})
    effort = pd.read_csv(fished.source.parent / "effort.csv")
    effort.assign(year=effort.year + 2).to_csv(tmp_path / "later.csv", index=False)
    scenarios = OpenScenarios(study)
    assert scenarios.groups == [[0, 1]]
    shifted, own = scenarios.screening([0, 1], study.sites).run_each(threads=1)
    relabelled = study.changed(fleets=[{"name": "seine", "effort": {"path": str(tmp_path / "later.csv")}}])
    expected = ibmtag.run(relabelled, threads=1, progress=False).tallies.marked.recaptured
    np.testing.assert_allclose(shifted.marked.recaptured, expected, rtol=1e-5, atol=1e-6)
    assert not np.allclose(own.marked.recaptured, expected, rtol=0.05)


def test_the_ocean_moves_where_it_has_data(tmp_path, fished):
    study = ibmtag.load_study(
        write_study(tmp_path, SYNTHETIC, synthetic={"resolution": 2}, design={"years": "2009-2010"})
    )
    scenarios = OpenScenarios(study)
    assert [str(world.study.time.start)[:10] for world in scenarios.worlds] == ["2009-01-15", "2010-01-15"]
    assert scenarios.groups == [[0], [1]]
    assert "its own ocean." in which_ocean(scenarios.years)
    kept = which_ocean(OpenScenarios(fished.changed(design={"years": "2006-2009"})).years)
    assert "own ocean in 2008." in kept
    assert "for 2006-2007, 2009, so the study's ocean of 2008 is kept" in kept


def test_the_report_leads_with_the_unseen_year_and_suggests_more(designed):
    errors = designed.tables["overall_errors"].query("parameter == 'objective'").set_index("design").rmse
    first = verdict(designed)[0]
    assert first.startswith("In a year left out of the search")
    numbers = [float(number) / 100 for number in re.findall(r"\d[\d.]*", first)]
    assert numbers == pytest.approx([errors["held out"], errors["own"], 0.25], abs=0.005)
    assert list(designed.tables["scenario_errors"].scenario.unique()) == ["2007", "2008", "2009"]
    assert "also cover 2005-2006, 2010-2011: try --years 2005-2011." in " ".join(next_steps(designed))


def test_no_years_are_suggested_when_all_are_listed():
    years = pd.DataFrame({"year": range(2000, 2030), "listed": True})
    assert years_to_try(years, 2008) == []
    assert years_text(years_to_try(years.assign(listed=years.year.between(2010, 2015)), 2008)) == "2007-2018"


def test_years_that_share_dates_are_left_out_together(tmp_path):
    long = {"time": {"period": "6 months", "step": "10 days"}, "synthetic": {"resolution": 2}}
    study = ibmtag.load_study(write_study(tmp_path, SYNTHETIC, **long))
    assert OpenScenarios(study.changed(design={"years": "2006-2009"})).chosen_on == [[2, 3], [3], [0], [0, 1]]
    with pytest.warns(ibmtag.IbmtagWarning, match="years share dates"):
        OpenScenarios(study.changed(design={"years": "2006-2007"})).check()


@pytest.mark.parametrize(
    ("years", "message"),
    [
        ("2003-2008", "starts in 2003, or hold no fishing then. They cover studies that start in 2005-2011"),
        ("2009-2006", "not a list of years"),
        ("06-13", "not a list of years"),
        ("", "not a list of years"),
        (2008.5, "not a year"),
        ("1000-9999", "over the limit"),
    ],
)
def test_bad_years_are_refused(fished, years, message):
    with pytest.raises(ibmtag.InputError, match=message):
        ibmtag.design(fished, years=years, progress=False)


def test_a_year_that_would_only_repeat_the_study_is_refused(tmp_path):
    steady = {"fishing_mortality": {"value": 0.1, "units": "1/month"}}
    with pytest.raises(ibmtag.InputError, match="2009 would only repeat 2008"):
        ibmtag.design(write_study(tmp_path, fields=steady), years="2008-2009", progress=False)


def test_a_programme_is_judged_as_the_same_releases_at_sites_are(fished, designed, tmp_path, short_curve):
    rows = [
        (f"{site.name}{month}", f"2008-0{month}-15", site.lon, site.lat, site.size, 1000, site.name)
        for site in fished.sites
        for month in (1, 2, 3)
    ]
    columns = ["release", "date", "lon", "lat", "size", "released", "group"]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "releases.csv", index=False)
    study = fished.changed(sites=[], programme={"releases": str(tmp_path / "releases.csv")})
    with short_curve():
        results = ibmtag.design(study, years="2007-2009", sites=2, threads=1, progress=False)
    assert results.study.programme is None
    assert results.study.sites == designed.study.sites
    ours, theirs = (each.tables["scenario_errors"].query("design == 'own'") for each in (results, designed))
    assert (abs(ours.rms_error - theirs.rms_error) < 4 * np.hypot(ours.sampling_error, theirs.sampling_error)).all()


def test_a_programme_moves_with_a_scenario(tmp_path):
    (tmp_path / "releases.csv").write_text("release,date,lon,lat,released\na,2008-03-20,156.5,-2.5,700\n")
    changes = {"synthetic": {"resolution": 2}, "programme": {"releases": "releases.csv"}, "design": {"years": 2011}}
    study = ibmtag.load_study(write_study(tmp_path, SYNTHETIC, **changes))
    events = OpenScenarios(study).screening([0], [], with_programme=True).plan.events
    assert (events.time.item(), events.cohort.item()) == (to_seconds("2011-03-20"), 2)


def test_the_searches_for_years_left_out_give_one_answer_on_any_threads(fished, designed, short_curve):
    with short_curve():
        threaded = ibmtag.design(fished, years="2007-2009", threads=3, progress=False)
    assert "held out" in set(threaded.tables["scenario_errors"].design)
    for name in "scenario_errors", "chosen_sites":
        assert threaded.tables[name].equals(designed.tables[name]), name

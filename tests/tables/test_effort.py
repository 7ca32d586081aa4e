import pickle

import numpy as np
import pytest

from ibmtag.common.errors import IbmtagWarning, InputError
from ibmtag.common.grid import RegularGrid
from ibmtag.fields.effort import EffortSettings, read_effort

PLAIN = "date,lon,lat,effort\n2008-01-15,179.5,-0.5,2\n2008-01-20,179.5,-0.5,3\n2008-03-01,-179.5,0.5,7\n"
SEAPODYM = (
    "2\n2\t1\nf yr mm dd gr lat lon res E C\n"
    "3\t2008\t1\t15\tS\t0.5\t150.5\t1\t2\t9\n3\t2008\t1\t15\tS\t2.5\t152.5\t5\t10\t9\n1\t2008\t2\t15\tL\t2.5\t152.5\t5\t4000\t1\n"
)


def read(path, **keys):
    return read_effort(EffortSettings(path=path, **keys))


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace("-179.5", "180.5"),
        "Year;Month;Lat;Long;Effort (days)\n2008;Jan;0 30 S;179 30 E;5,0\n2008;March;0,5N;179,5W;7\nTotal;;;;12",
        'yy,mm,lat_short,lon_short,cwp_grid,days\n2008,1,"01S","179E",5,5\n2008,3,"00N","180W",5,7',
    ],
)
def test_effort_across_the_date_line(file, text):
    effort = pickle.loads(pickle.dumps(read(file(text))))
    assert effort.lattice == RegularGrid(179, -1, 1, 1, 2, 2)
    assert effort.months.astype(str).tolist() == ["2008-01", "2008-02", "2008-03"]
    assert [effort.frame(month).ravel().tolist() for month in effort.months] == [[5, 0, 0, 0], [0] * 4, [0, 0, 0, 7]]
    assert not effort.frame("2007-12").any() and not effort.frame("2008-04").any()


def test_effort_across_greenwich_and_round_the_world(file):
    assert read(file("date,lon,lat,effort\n2008-01,357.5,2.5,1\n2008-01,2.5,2.5,1")).lattice == RegularGrid(
        -5, 0, 5, 5, 2, 1
    )
    world = read(file("date,lon,lat,effort\n" + "".join(f"2008-01,{x},5,{x + 200}\n" for x in range(-175, 180, 10))))
    assert world.lattice.wraps
    assert world.lattice.sample(world.frame("2008-01"), [-179, 1, 179], 3, 0).tolist() == [25, 205, 375]


def test_a_seapodym_record_is_constant_over_its_own_cell(file):
    effort = read(file(SEAPODYM), fishery="s3")
    assert effort.lattice == RegularGrid(150, 0, 1, 1, 5, 5)
    np.testing.assert_array_equal(effort.frame("2008-01").ravel(), [12] + [10] * 24)
    assert len(effort.months) == 2
    assert read(file(SEAPODYM), fishery="L1").frame("2008-02").tolist() == [[4000]]


def test_single_sets_are_added_up_in_cells(file):
    path = file(
        "date,lon,lat,days,gear\n2008-01-02,150.13,-4.07,1,S\n2008-01-03,150.91,-4.5,2,S\n2008-01-03,151,-4.2,4,S\n2008-01-03,9,9,8,L"
    )
    with pytest.raises(InputError, match="Set `resolution`"):
        read(path)
    effort = read(path, resolution=1, where={"gear": "S"})
    assert (effort.lattice, effort.frame("2008-01").tolist()) == (RegularGrid(150, -5, 1, 1, 2, 1), [[3, 4]])


def test_whole_degrees_may_be_centres_or_corners(file):
    path = file("date,lon,lat,effort\n2008-01,150,-5,1\n2008-01,151,-5,2")
    with pytest.warns(IbmtagWarning, match="taken as the centres"):
        assert read(path).lattice == RegularGrid(149.5, -5.5, 1, 1, 2, 1)
    assert read(path, position="corner").lattice == RegularGrid(150, -5, 1, 1, 2, 1)


def test_a_quarter_is_spread_over_its_months(file):
    effort = read(file("year,qtr,lon,lat,hooks\n2008,2,152.5,2.5,900"))
    assert {str(month): effort.frame(month).item() for month in effort.months} == {
        "2008-04": 300,
        "2008-05": 300,
        "2008-06": 300,
    }


def test_unknown_effort_is_pointed_out(file):
    with pytest.warns(IbmtagWarning, match="line 3"):
        assert read(file(PLAIN.replace(",3", ",NA"))).frame("2008-01").sum() == 2


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (SEAPODYM, {}, "fisheries 'S3', 'L1'"),
        (SEAPODYM.replace("2\t1\n", "2\t999999999999\n", 1), {"fishery": "S3"}, "promises 1,000,000,000,001 records"),
        (SEAPODYM, {"fishery": "L1", "resolution": 1}, "has 5 degree cells"),
        (PLAIN, {"fishery": "S3"}, "no SEAPODYM fisheries"),
        (PLAIN, {"column": "sets"}, "no column 'sets'.*'effort'"),
        (PLAIN.replace(",3", ",-999"), {}, "line 3.*below 0"),
        (PLAIN + "2008-01-01,20,80,1", {"resolution": 0.001, "position": "centre"}, "grid cells.*over the limit"),
    ],
)
def test_wrong_effort_is_refused(file, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(file(text), **keys)


def test_effort_repeated_for_each_species_is_pointed_out(file):
    with pytest.warns(IbmtagWarning, match="'SKJ', 'YFT' was added"):
        read(file("date,lon,lat,days,species\n2008-01,150.5,0.5,3,SKJ\n2008-01,150.5,0.5,3,YFT"))


def block(lon, lat, when="2015,1", header="year,month"):
    return f"{header},lon,lat,effort\n" + "".join(f"{when},{x},{y},120\n" for x in lon for y in lat)


@pytest.mark.filterwarnings("error::ibmtag.IbmtagWarning")
@pytest.mark.parametrize("keys", [{}, {"resolution": [1, 0.5]}])
@pytest.mark.parametrize("count", [1, 2, 6])
def test_ices_rectangles_are_filled(file, keys, count):
    effort = read(file(block(np.arange(count) - 1.5, np.arange(count) / 2 + 54.25)), **keys)
    assert effort.lattice == RegularGrid(-2, 54, 1, 0.5, count, count)
    assert (effort.frame("2015-01") == 120).all()


@pytest.mark.parametrize(
    ("lon", "lat", "position", "lattice"),
    [
        (np.arange(0.0, 5), np.arange(54, 56, 0.5), "corner", RegularGrid(0, 54, 1, 0.5, 5, 4)),
        (np.arange(2.5, 20, 5), np.arange(0.5, 4), None, RegularGrid(0, 0, 5, 1, 4, 4)),
        (np.arange(0.5, 2), np.arange(1.0, 8, 2), None, RegularGrid(0, 0, 1, 2, 2, 4)),
        (np.arange(1.5, 12, 3), np.arange(1.0, 8, 2), None, RegularGrid(0, 0, 3, 2, 4, 4)),
    ],
)
def test_other_oblong_cells_are_found_and_named(file, lon, lat, position, lattice):
    with pytest.warns(IbmtagWarning, match=f"taken as {lattice.dlon:g} by {lattice.dlat:g} degree cells"):
        effort = read(file(block(lon, lat)), position=position)
    assert effort.lattice == lattice
    assert (effort.frame("2015-01") == 120).all()


def test_a_resolution_that_leaves_stripes_is_pointed_out(file):
    with pytest.warns(IbmtagWarning, match=r"stripes.*\[1, 0.5\]"):
        read(file(block(np.arange(0.5, 6), np.arange(54.25, 58, 0.5))), resolution=0.5)


def test_ices_codes(file):
    effort = read(
        file("Year,Quarter,ICES_Rectangle,Hours\n2015,Q1,37F2,30\n2015,Q1,01A0,60\n2015,Q1,44e8,90\n2015,Q1,70J1,9")
    )
    found = effort.lattice.sample(effort.frame("2015-02"), [2.1, -43.9, -1.1, 31.5], [54.4, 36.1, 57.6, 70.7], 0)
    assert found.tolist() == [10, 20, 30, 3]
    assert effort.frame("2015-02").sum() == 63
    with pytest.raises(InputError, match=r"line 2.*3700.*spreadsheet"):
        read(file("year,rectangle,effort\n2015,3700,1"))


@pytest.mark.parametrize("header", ["year", "date"])
def test_a_year_is_spread_over_its_months(file, header):
    effort = read(file(block([0.5], [0.5], "2015", header)))
    assert [effort.frame(month).item() for month in effort.months] == [10] * 12
    assert (str(effort.months[0]), effort.yearly_mean) == ("2015-01", 120)


def test_a_month_under_another_name_does_not_pass_as_yearly(file):
    rows = ",lon,lat,effort\n2015,1,0.5,0.5,1\n2015,2,0.5,0.5,9"
    with pytest.warns(IbmtagWarning, match="'mois' is the month"):
        read(file("year,mois" + rows))
    with pytest.raises(InputError, match="'fishing_month' seems to divide the year"):
        read(file("year,fishing_month" + rows))


def test_a_year_dated_on_new_years_day_is_pointed_out(file):
    with pytest.warns(IbmtagWarning, match="one month in every 12"):
        read(file("date,lon,lat,effort\n2015-01-01,0.5,0.5,1\n2016-01-01,0.5,0.5,1"))


def test_the_wcpfcs_present_columns_and_negative_days(file):
    path = file('"YY","mm","LAT1","LON1","DAYS"\n"2008","1","01S","179E","5"\n"2008","1","00N","180W","-2"')
    for _ in range(2):  # the second time from memory
        with pytest.warns(IbmtagWarning, match="line 3, have a negative value"):
            effort = read(path)
        assert effort.lattice == RegularGrid(179, -1, 1, 1, 2, 2)
        assert effort.frame("2008-01").ravel().tolist() == [5, 0, 0, 0]

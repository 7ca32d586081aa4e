import json
import pickle

import numpy as np
import pytest
import shapely

from ibmtag.common import limits
from ibmtag.common.errors import IbmtagWarning, InputError
from ibmtag.common.settings import parse_settings
from ibmtag.regions import Region, write_geojson


def corners(west, east, south=0, north=10):
    return [[west, south], [east, south], [east, north], [west, north]]


def feature(*rings, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": rings}}


@pytest.fixture
def geojson(file):
    return lambda *features: file(json.dumps({"type": "FeatureCollection", "features": features}), "a.geojson")


@pytest.mark.parametrize(
    "keys",
    [
        {"box": [170, -160, 0, 10]},
        {"box": [170, 200, 0, 10]},
        {"polygon": corners(170, -160)},
        {"polygon": corners(-160, 170)},
        {"polygon": corners(-190, -160)},
        {"polygon": [*corners(170, 200), [170, 0]]},
        {"polygon": [[170, 0], [180, 0], [-180, 0], [-160, 0], [-160, 10], [170, 10]]},
    ],
)
def test_a_region_across_the_date_line(keys):
    region = pickle.loads(pickle.dumps(Region(**keys)))
    assert region.geometry.area == 300
    assert (
        region.contains([175, 180, -180, -165, 195, 555, 165, -155, 0, np.nan], 5).tolist() == [True] * 6 + [False] * 4
    )
    assert Region(**region.model_dump(mode="json", exclude_unset=True)) == region


@pytest.mark.parametrize(("west", "east", "width"), [(350, 10, 20), (100, 290, 190), (-180, 180, 360), (0, 360, 360)])
def test_which_way_round_an_edge_goes(west, east, width):
    for region in (Region(polygon=corners(west, east)), Region(box=[west, east, 0, 10])):
        assert region.contains(np.arange(360), 5).sum() == width


def test_a_point_on_a_border_is_in_one_neighbour():
    lon, lat = np.meshgrid(np.arange(10), np.arange(10))
    below, above = Region(polygon=[[0, 0], [10, 0], [10, 10]]), Region(polygon=[[0, 0], [10, 10], [0, 10]])
    assert (below.contains(lon, lat) ^ above.contains(lon, lat)).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "exactly one"),
        ({"box": [0, 1, 0, 1], "polygon": corners(0, 1)}, "exactly one"),
        ({"box": [0, 1, 0, 1], "feature": 1}, "`feature` chooses"),
        ({"box": [140, -20, 160, 0]}, r"\[west, east, south, north\]"),
        ({"polygon": [[0, 0], [1, 1]]}, "three or more"),
        ({"polygon": [[0, 0], [1, 1], [2, 2]]}, "encloses nothing"),
        ({"polygon": [[0, 0], [2, 2], [2, 0], [0, 2]]}, "crosses itself"),
        ({"polygon": [[0, 0], [9, 3], [9, 0], [0, 1]]}, "crosses itself"),
        ({"polygon": [[0, 140], [0, 150], [5, 150]]}, "longitude first"),
    ],
)
def test_a_wrong_region_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=f"study.toml.*{message}"):
        parse_settings(Region, keys, tmp_path / "study.toml")


def test_the_limit_on_vertices(monkeypatch, geojson):
    monkeypatch.setattr(limits, "POLYGON_VERTICES", 3)
    for keys in ({"polygon": corners(0, 1)}, {"path": geojson(feature(corners(0, 1)))}):
        with pytest.raises(ValueError, match="vertices: 4 is over the limit"):
            Region(**keys).contains(0, 0)


def test_choosing_a_feature(geojson):
    path = geojson(
        feature(corners(0, 1), name="Bismarck", zone=2) | {"id": 1}, feature(corners(1, 3), name="Solomon", zone=1.0)
    )
    for wanted, area in (("bismarck", 10), (2, 10), ("zone = 1", 20), ("id=1", 10)):
        assert Region(path=path, feature=wanted).geometry.area == area
    for wanted, message in (
        (None, "2 features.*'Bismarck', 'Solomon'"),
        ("Coral", "no feature"),
        (1, "'id=1', 'zone=1'"),
    ):
        with pytest.raises(InputError, match=message):
            Region(path=path, feature=wanted).contains(0, 0)


def test_holes_and_long_edges_in_geojson(geojson):
    with pytest.warns(IbmtagWarning, match="short way round"):
        region = Region(path=geojson(feature(corners(170, -160), corners(-170, -165, 4, 6))))
        assert region.contains([175, -168, -162], 5).tolist() == [True, False, True]
    assert Region(path=geojson(feature(corners(-180, 100)))).geometry.area == 2800


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        ("[1]", "not GeoJSON"),
        ('{"type": "Point", "coordinates": [1, 2]}', "no Polygon"),
        (json.dumps(feature(corners(500_000, 600_000))), "WGS 84"),
    ],
    ids=lambda value: value[:12],
)
def test_a_wrong_file_is_refused_on_first_use(file, text, message):
    region = Region(path=file(text))
    with pytest.raises(InputError, match=message):
        region.contains(0, 0)


@pytest.mark.parametrize("box", [[170, 200, 0, 10], [200, 220, 0, 10], [-100, 100, 0, 10], [100, 290, -5, 5]])
def test_what_is_written_follows_the_standard_and_reads_back(tmp_path, box):
    region, path = Region(box=box), tmp_path / "a.geojson"
    write_geojson([(region.geometry, {"name": "é", "bias": np.float32("nan"), "tags": np.int64(3)})], path)
    (written,) = json.loads(path.read_text())["features"]
    shape = shapely.geometry.shape(written["geometry"])
    assert written["properties"] == {"name": "é", "bias": None, "tags": 3}
    assert -180 <= shape.bounds[0] < shape.bounds[2] <= 180
    assert all(part.exterior.is_ccw for part in shapely.get_parts(shape))
    again = Region(path=path)
    assert again.geometry.geom_type == "Polygon"
    np.testing.assert_array_equal(again.contains(np.arange(360), 2), region.contains(np.arange(360), 2))

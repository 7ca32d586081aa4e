from itertools import combinations

import numpy as np
import pytest
import shapely
from matplotlib.colors import to_hex
from matplotlib.text import Text

from ibmtag.common.grid import RegularGrid
from ibmtag.report.drawing import basemap, style

PACIFIC = (120, -140, -30, 30)


def colours_at(ax, *places):
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    return [to_hex(pixels[y, x] / 255).upper() for x, y in ax.transData.transform(places).astype(int)]


def test_coasts_and_labels_cross_the_date_line():
    ax = basemap.draw_map(PACIFIC)
    assert colours_at(ax, (134, -25), (204.5, 19.6), (190, 0)) == [style.LAND, style.LAND, "#FFFFFF"]
    assert {"160°E", "180°", "160°W"} <= {label.get_text() for label in ax.get_xticklabels()}
    assert {"20°S", "0°", "20°N"} <= {label.get_text() for label in ax.get_yticklabels()}


def test_a_fields_own_land_replaces_the_worlds():
    ax = basemap.draw_map((125, 140, -30, -20), land=(RegularGrid(130, -26, 2, 2, 2, 1), np.array([[False, True]])))
    assert colours_at(ax, (131, -25), (133, -25), (127, -25)) == ["#FFFFFF", style.LAND, style.LAND]


def test_a_global_raster_shows_on_both_sides_of_its_seam_scaled_to_the_view():
    world = RegularGrid(-180, -90, 10, 10, 36, 18)
    values = np.full(world.shape, np.nan)
    values[9, [35, 0, 18]] = 1, 2, 99
    ax = basemap.shade(basemap.draw_map(PACIFIC), world, values, "$ per day", "bwr")
    assert colours_at(ax, (175, 5), (185, 5), (185, -5)) == ["#0000FF", "#FF0000", "#FFFFFF"]


@pytest.mark.parametrize("extent", [PACIFIC, (0, 360, -90, 90), (150, 155, -30, 30), (150, 160, -10, 0)])
@pytest.mark.parametrize("value", [0.0, np.nan, 12345.0])
def test_nothing_is_cut_off_the_page(extent, value):
    ax = basemap.shade(basemap.draw_map(extent), RegularGrid(150, -10, 5, 5, 2, 1), [[0 * value, value]], "Days")
    ax.set_title("Effort")
    ax.figure.canvas.draw()
    drawn = ax.get_tightbbox()
    assert (drawn.min >= 0).all()
    assert (drawn.max <= ax.figure.bbox.max).all()


@pytest.mark.parametrize(
    "shape",
    [
        shapely.box(170, 0, 190, 10),
        shapely.box(-190, 0, -170, 10),
        shapely.MultiPolygon([shapely.box(170, 0, 180, 10), shapely.box(-180, 0, -170, 10)]),
    ],
)
def test_an_outline_is_the_same_in_any_convention(shape):
    (line,) = basemap.outline(basemap.draw_map(PACIFIC), shape).lines
    pieces = np.split(line.get_xydata(), np.flatnonzero(np.isnan(line.get_xdata())) + 1)[:-1]
    drawn = shapely.MultiLineString([piece[:-1] for piece in pieces]) & shapely.box(120, -30, 220, 30)
    assert drawn.equals(shapely.box(170, 0, 190, 10).boundary)


def test_sixteen_crowded_sites_are_all_named_without_overlap():
    lon, lat = np.random.default_rng(1).normal([[180], [0]], 3, (2, 16))
    ax = basemap.draw_map(PACIFIC)
    for half in (slice(8), slice(8, 16)):
        basemap.mark_sites(ax, (lon[half] + 180) % 360 - 180, lat[half], [f"Site {n}" for n in range(16)[half]])
    ax.figure.canvas.draw()
    boxes = [Text.get_window_extent(label) for label in ax.texts if label.get_visible()]
    assert len(boxes) == 16
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    np.testing.assert_allclose([label.xy[0] for label in ax.texts], lon)


def test_the_view_takes_the_short_way_round():
    assert basemap.extent_around([170, -170, np.nan], [-10, 10, np.nan]) == (168, 192, -12, 12)
    assert basemap.extent_around([-5, 5], [0, 4], margin=1) == (354, 366, -1, 5)

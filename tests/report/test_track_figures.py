import numpy as np
import pytest
import xarray as xr
from PIL import Image, ImageSequence

from ibmtag.common.errors import InputError
from ibmtag.common.grid import RegularGrid
from ibmtag.report.drawing import style
from ibmtag.report.figures.tracks import animate_spread, plot_fish, plot_path, plot_spread

FISHING = (RegularGrid(170, -10, 10, 10, 2, 2), np.array([[0, 0.1], [0.2, 0.3]]))


@pytest.fixture
def tracks():
    """Three fish swim east over the date line. Each 30 days, half die and a fifth are caught."""
    obs, dims = np.arange(5), ("trajectory", "obs")
    alive = np.tile(0.5**obs, (3, 1))
    lon, lat = np.tile([176.0, 178, -180, -178, -176], (3, 1)), np.outer([-1.0, 0, 1], obs)
    return xr.Dataset(
        {"lon": (dims, lon), "lat": (dims, lat), "survival": (dims, alive), "recapture": (dims, 0.4 * (1 - alive))},
        {"time": ("obs", np.datetime64("2008-01-15", "ns") + obs * np.timedelta64(30, "D"))},
        {"source": "ibmtag, on a synthetic ocean"},
    )


def test_one_fish_has_an_unbroken_path_and_its_own_curves(tracks):
    path, survival, risk, recapture = plot_fish(tracks, FISHING, fish=2)
    assert path.lines[0].get_xydata().tolist() == [[176 + 2 * n, n] for n in range(5)]
    assert survival.lines[0].get_xydata().tolist() == [[30 * n, 0.5**n] for n in range(5)]
    np.testing.assert_allclose(risk.patches[0].get_data().values, 0.2)
    assert recapture.lines[0].get_ydata()[-1] == pytest.approx(0.375)
    assert "Synthetic ocean" in [text.get_text() for text in path.texts]


def test_a_path_ends_where_the_fish_left_and_real_fields_are_not_stamped(tracks):
    tracks["lon"][0, 3:] = np.nan
    ax = style.new_axes()
    assert plot_path(tracks.drop_attrs(), ax=ax) is ax
    assert [text.get_text() for text in ax.texts] == ["Release", "Day 60"]


def test_the_spread_shows_the_chosen_observation(tracks):
    ax = plot_spread(tracks, obs=3)
    assert ax.collections[0].get_offsets().tolist() == [[182, -3], [182, 0], [182, 3]]
    assert ax.get_title() == "2008-04-14, day 90"


def test_fish_move_east_in_the_animation(tracks, tmp_path):
    with Image.open(animate_spread(tracks, tmp_path / "new" / "spread.gif")) as gif:
        frames = [np.asarray(frame.convert("RGB"), dtype=int) for frame in ImageSequence.Iterator(gif)]
    columns = [np.nonzero(frame[..., 2] - frame[..., 0] > 25)[1].mean() for frame in frames]
    assert len(columns) == 5
    np.testing.assert_allclose(np.diff(columns), (columns[-1] - columns[0]) / 4, atol=2)
    assert columns[-1] > columns[0] + 100


def test_bad_requests_are_refused(tracks, tmp_path):
    with pytest.raises(InputError, match="0 to 2"):
        plot_fish(tracks, fish=3)
    with pytest.raises(InputError, match=r"\.gif"):
        animate_spread(tracks, tmp_path / "spread.mp4")


def test_fishing_may_be_a_field_in_its_own_units(tracks):
    axes = {"lon": [175.0, 185.0], "lat": [5.0, -5.0]}
    field = xr.DataArray([[12, 24], [36, 48]], axes, attrs={"units": "1/year"})
    np.testing.assert_allclose(plot_path(tracks, field).images[0].get_array(), [[2, 4], [1, 3]])
    with pytest.raises(InputError, match="one map"):
        plot_path(tracks, field.expand_dims("time"))


def test_a_made_up_island_is_drawn_in_every_figure_of_tracks(tracks):
    island = (RegularGrid(178, -2, 2, 2, 2, 1), np.array([[False, True]]))
    for ax in plot_fish(tracks, land=island)[0], plot_path(tracks, land=island), plot_spread(tracks, land=island):
        assert ax.patches[0].get_path().contains_points([(181, -1), (179, -1)]).tolist() == [True, False]


def test_no_fishing_has_the_palest_colour(tracks):
    image = plot_path(tracks, (FISHING[0], np.zeros((2, 2)))).images[0]
    assert image.norm(0.0) == 0 < image.norm.vmax


@pytest.mark.parametrize(("draw", "rise"), [(plot_fish, 15), (plot_path, 10)])
def test_labels_stay_on_the_page_when_a_map_nearly_fills_it(tracks, draw, rise):
    along = np.tile(np.linspace(0, 1, 5), (3, 1))
    tracks["lon"].values, tracks["lat"].values = 160 + 20 * along, rise * along - 5
    figure = np.ravel(draw(tracks, (FISHING[0], FISHING[1] / 100)))[0].figure
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert 0 <= drawn.x0 < drawn.x1 <= figure.get_figwidth()


def test_a_dataset_of_fields_is_not_tracks():
    with pytest.raises(InputError, match="holds no trajectories"):
        plot_fish(xr.Dataset({"u": ("lon", [0.0])}))

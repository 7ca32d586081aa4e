"""The public figures show the numbers of the tables."""

import inspect
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages

import numpy as np
import pytest

import ibmtag.report
from docs.site import generated
from ibmtag import plots
from ibmtag.coast import land_on
from ibmtag.common.errors import InputError
from ibmtag.common.grid import RegularGrid
from ibmtag.report.drawing import charts, style
from ibmtag.report.drawing.basemap import draw_map
from tests.analysis.toy import pick


def test_plots_loads_on_first_use():
    code = "import ibmtag, sys; assert 'matplotlib' not in sys.modules; ibmtag.plots.plot_errors"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_every_figure_is_public_and_documented_and_takes_axes():
    modules = [import_module(module.name) for module in walk_packages(ibmtag.report.__path__, "ibmtag.report.")]
    figures = {name: value for module in modules for name, value in vars(module).items() if name.startswith("plot_")}
    assert {*figures, "animate_spread"} == set(plots.__all__)
    manual = (Path(__file__).parents[2] / "docs" / "report.md").read_text("utf-8")
    assert set(re.findall(r"`(plot_\w+)", manual)) <= set(figures)
    reference = "\n".join(generated.api())
    assert set(re.findall(r"autofunction:: \S+\.(plot_\w+)", reference)) == set(figures)
    for name, function in figures.items():
        assert inspect.getdoc(function), name  # which the reference in the manual is made of
        parameters = inspect.signature(function).parameters
        assert (parameters.get("ax") or parameters.get("axes")) is not None, name


def test_estimated_against_realised(results):
    ax = style.new_axes()
    assert plots.plot_realised(results, "f", "South", "brownie0", ax=ax) is ax
    rows = pick(results.bias, design="South", model="brownie0", parameter="f")
    region, marked, estimated = (line.get_ydata().astype(float) for line in ax.lines)
    np.testing.assert_array_equal(region, pick(rows, reference="region").realised)
    np.testing.assert_array_equal(marked, pick(rows, reference="marked").realised)
    np.testing.assert_array_equal(estimated, pick(rows, reference="region").estimate)


@pytest.mark.parametrize(
    ("by", "names"),
    [("design", ["West", "ideal"]), ("model", ["brownie0"]), ("reference", ["area 50% at 3", "marked"])],
)
def test_lines_and_boxes_of_error_follow_the_names_given(results, by, names):
    labels = {"design": "East", "model": "brownie1", "reference": "region"}
    expected = [pick(results.bias, **labels | {by: name}, parameter="S").relative_error for name in names]
    lines, shown = plots.plot_errors(results, "S", by, **labels | {by: names}).get_legend_handles_labels()
    assert [re.sub(r"^\d+\. ", "", name) for name in shown] == names
    np.testing.assert_array_equal([line.get_ydata() for line in lines], expected)
    ax = plots.plot_error_boxes(results, "S", by, **labels | {by: names})
    assert [label.get_text() for label in ax.get_yticklabels()] == shown
    for row, (box, errors) in enumerate(zip(ax.patches, expected, strict=True)):
        extent = box.get_path().get_extents()
        np.testing.assert_allclose([*extent.intervalx, extent.intervaly.mean()], [*errors.quantile([0.25, 0.75]), row])


def test_precision_mixing_and_area_curves(results):
    ax = plots.plot_precision(results, "S", "brownie0")
    row = int(pick(results.tables["designs"], design="South")["rank"].item())
    assert ax.get_yticklabels()[row].get_text() == f"{row}. South"
    summary = pick(results.tables["summary"], design="South", model="brownie0", reference="region", parameter="S")
    assert [line.get_xdata()[row] for line in ax.lines] == [summary.rms_error.item(), summary.rms_relative_rmse.item()]
    mixing = pick(results.tables["mixing"], design="East")[["months_at_liberty", "distance"]]
    np.testing.assert_array_equal(plots.plot_mixing(results, "East").lines[0].get_xydata(), mixing)
    areas = pick(results.tables["area_errors"], design="East", model="brownie1", parameter="f")
    drawn = plots.plot_area_errors(results, "East").lines[1].get_xydata()
    np.testing.assert_array_equal(drawn, areas[["area_km2", "median_absolute_error"]])


def test_maps_put_cells_sites_and_the_region_together_across_the_date_line(results):
    ax = plots.plot_field(results)
    region, sites = (line.get_xdata() for line in ax.lines)
    assert (ax.get_xlim(), list(ax.images[0].get_extent())) == ((176, 184), [176, 184, -3, 3])
    assert (np.nanmin(region), np.nanmax(region)) == (176, 181)
    assert min(site.lon for site in results.study.sites) < 0
    np.testing.assert_allclose(sites, [site.lon % 360 for site in results.study.sites])


def test_shaded_areas_are_those_of_the_tables(results):
    image = plots.plot_recapture_areas(results, "South", 3).images[0]
    recaptures = results.maps.expected_recaptures.sel(design="South", area_months=3).values
    for shade, share in enumerate([0.05, 0.25, 0.5, 0.67, 0.95]):
        held = recaptures[(image.norm(image.get_array()) <= shade).filled(False).ravel()]
        assert held.sum() - held.min() < share * recaptures.sum() <= held.sum()
    valid = pick(results.tables["valid_areas"], design="North", model="brownie0", parameter="S")
    assert (
        plots.plot_valid_area(results, "North", "brownie0", "S").images[0].get_array().count() == valid.cells.item() > 0
    )


def test_huge_errors_turn_the_axis_logarithmic():
    ax = style.new_axes()
    charts.percent_axis(ax.yaxis, [-0.9, 3], "Error (%)")
    assert ax.get_yscale() == "linear"
    charts.percent_axis(ax.yaxis, [-0.9, 80], "Error (%)")
    assert ax.get_yscale() == "symlog" and "logarithmic" in ax.get_ylabel()


@pytest.mark.parametrize(
    ("plot", "options", "words"),
    [
        (plots.plot_realised, {"design": "Nort"}, "Did you mean 'North'"),
        (plots.plot_errors, {"by": "site"}, "design, model, reference"),
        (plots.plot_errors, {"model": ["brownie0", "brownie1"]}, "by='model'"),
        (plots.plot_error_boxes, {"parameter": "M"}, "Choose from: S, f"),
        (plots.plot_field, {"field": "wind"}, "fishing, density"),
        (plots.plot_recapture_areas, {"months": 2}, "1, 3, 6"),
        (plots.plot_mixing, {"design": "ideal"}, "no 'ideal'"),
    ],
)
def test_bad_requests_say_what_there_is(results, plot, options, words):
    with pytest.raises(InputError, match=words):
        plot(results, **options)


def test_the_true_coast_is_traced_over_a_coarse_copy_but_not_over_a_made_up_ocean():
    grid = RegularGrid(130, -20, 2, 2, 15, 10)
    layers = [len(draw_map((130, 160, -20, 0), land=(grid, mask)).patches) for mask in (land_on(grid), ~land_on(grid))]
    assert layers == [2, 1]


@pytest.mark.parametrize("name", plots.__all__)
def test_a_folder_name_in_place_of_results_is_refused(name):
    with pytest.raises(InputError, match=f"{name}: cannot draw an object of type str. Give "):
        getattr(plots, name)("results")


def test_a_study_is_not_a_fit(results):
    with pytest.raises(InputError, match="Give what `fit` returns"):
        plots.plot_estimates(fit=results)

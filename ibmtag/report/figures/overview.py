"""One picture of a study that has not been run: its fields, sites and regions."""

from pathlib import Path

import xarray as xr

from ibmtag.common.errors import InputError
from ibmtag.common.files import replacing
from ibmtag.report.drawing import basemap, charts, style
from ibmtag.report.drawing.map_context import MapContext, map_height
from ibmtag.report.figures.maps import FIELDS, draw_field
from ibmtag.report.wording import fitted
from ibmtag.study import Study


def draw_overview(study: Study, maps: xr.Dataset, synthetic: bool, path: Path) -> None:
    """Each field over the whole grid, and fishing and movement again around the region. `maps` are the mean fields."""
    context = MapContext(study, maps, synthetic)
    whole, near = basemap.extent_of(context.lattice), context.view(margin=0.25)
    if context.lattice.wraps:  # so that the edge of the map does not cut the region
        centre = (near.west + near.east) / 2
        whole = whole._replace(west=centre - 180, east=centre + 180)
    panels = [(field, whole) for field in FIELDS]
    if near.east - near.west < 0.7 * (whole.east - whole.west):
        panels += [("fishing", near), ("movement", near)]
    heights = [map_height(view) + 0.65 for _, view in panels[::2]]
    with style.own_settings():
        # Width to spare: the layout cuts labels off maps that are tight both ways.
        figure = style.new_figure((2 * charts.WIDTH + 1.2, sum(heights) + 0.4))
        kind, kinds = path.suffix[1:].lower(), set(figure.canvas.get_supported_filetypes()) - {"pgf"}  # needs TeX
        if kind not in kinds:
            raise InputError(f"{path}: cannot draw this type of file. End the name in .png, .pdf or .svg.")
        cells = figure.add_gridspec(len(heights), 2, height_ratios=heights)
        for index, (field, view) in enumerate(panels):
            draw_field(context, field, view, style.tidy(figure.add_subplot(cells[index])), named=view == panels[-1][1])
        figure.suptitle(fitted(study.name, 10, 12), fontsize=12)
        with style.lettering(figure), style.laid_out(figure), replacing(path) as part:
            part.write_bytes(style.rendered(figure, kind))

"""The report: one HTML page that needs no other file, and its figures as files of their own."""

import base64
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2
import tomli_w
from PIL import Image

from ibmtag.analysis.results import Results, StoredResults
from ibmtag.common.parallel import progress_bar, usable_cores
from ibmtag.common.text import write_text
from ibmtag.report.drawing import style
from ibmtag.report.figures import tracks
from ibmtag.report.pages.headline import SYNTHETIC, contents_of, sections_of
from ibmtag.report.pages.parts import Section
from ibmtag.report.pages.processes import drawing
from ibmtag.study import Study


class Embedded(NamedTuple):
    source: str
    width: int
    height: int


def write_page(
    results: StoredResults,
    folder: Path,
    animate: bool = False,
    progress: bool = False,
    cores: int | None = None,
    meanwhile: Callable[[], None] = lambda: None,
) -> None:
    """Write report.html and figures/ in `folder`, from `results` alone. `meanwhile` runs while other cores draw."""
    shown, main, figures = sections_of(results), contents_of(results).main_picture(results), folder / "figures"
    pictures = ([main] if main else []) + [picture for section in shown for picture in section.pictures]
    animate = animate and isinstance(results, Results) and "track_lon" in results.maps
    for picture in pictures:
        (figures / f"{picture.name}.pdf").unlink(missing_ok=True)
    size = results.tallies.data.nbytes if isinstance(results, Results) else 0
    images = {}
    with (
        drawing(pictures, figures, cores or usable_cores(), size) as finish,
        progress_bar("Drawing", len(pictures) + animate, progress) as advance,
    ):
        meanwhile()
        if animate and isinstance(results, Results):
            with style.own_settings():
                images["animation"] = _embed(tracks.animate_spread(results, figures / "spread.gif"))
            advance(1)
        finish(advance)
    images |= {picture.name: _embed(figures / f"{picture.name}.png") for picture in pictures}
    write_text(render_page(results, shown, images), folder / "report.html")


def render_page(results: StoredResults, shown: Sequence[Section], images: Mapping[str, Embedded]) -> str:
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("ibmtag.report.pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    contents = contents_of(results)
    return pages.get_template("report.html").render(
        results=results,
        verdict=contents.verdict(results),
        main=contents.main_picture(results),
        next_steps=contents.next_steps(results),
        synthetic=SYNTHETIC if results.synthetic else None,
        sections=shown,
        images=images,
        settings=_study_text(results.study),
    )


def _study_text(study: Study) -> str:
    """As TOML, with each list of numbers on one line."""
    text = tomli_w.dumps(study.to_dict())
    return re.sub(r"\[\n((?: +[-+.\de]+,\n)+) *\]", lambda found: f"[{' '.join(found[1].split())[:-1]}]", text)


def _embed(path: Path) -> Embedded:
    with Image.open(path) as image:
        return Embedded(
            f"data:image/{path.suffix[1:]};base64,{base64.b64encode(path.read_bytes()).decode()}", *image.size
        )

"""The look that all figures share. Nothing here touches pyplot or leaves a change in matplotlib's settings."""

import io
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from numpy.typing import ArrayLike, NDArray

from ibmtag.common.errors import InputError
from ibmtag.common.files import replacing

# Okabe and Ito's palette for colour-blind readers, with Tol's wine for its yellow, which is faint on white.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PINK, WINE, BLACK = "#56B4E9", "#CC79A7", "#882255", "#000000"
COLOURS = (BLUE, ORANGE, GREEN, VERMILION, SKY, PINK, WINE, BLACK)
ESTIMATED, REALISED = ORANGE, BLUE
INK, GREY, FAINT, LAND = "#222222", "#767676", "#E6E6E6", "#CFCBC2"
SEQUENTIAL, FISHING, DIVERGING = "viridis", "YlOrRd", "RdBu_r"
DPI = 150

_FORMATS: dict[str, dict[str, Any]] = {
    "png": {"pil_kwargs": {"compress_level": 3}},
    "pdf": {"metadata": {"CreationDate": None}},
}
_MOST_LAYOUT_PASSES = 5
_DASHES = ("-", "--", ":", "-.")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X")


def series_style(index: int) -> dict[str, Any]:
    """Keywords for `Axes.plot`. The first 32 series differ in colour or dashes, and neighbours in marker too."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": _DASHES[index // len(COLOURS) % len(_DASHES)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 3.5,
        "linewidth": 1.4,
    }


def centred_norm(values: ArrayLike, quantile: float = 1.0) -> Normalize:
    """A scale for `DIVERGING` with zero in the middle, reaching that quantile of the finite magnitudes."""
    sizes = np.abs(np.asarray(values, dtype=float))
    sizes = sizes[np.isfinite(sizes)]
    reach = float(np.quantile(sizes, quantile) or sizes.max()) if sizes.size else 0.0
    return Normalize(-(reach or 1.0), reach or 1.0)


def pale(colours: str) -> Colormap:
    """A scale without its darkest end, on which black marks would be lost."""
    return ListedColormap(matplotlib.colormaps[colours](np.linspace(0, 0.75, 128)))


def plain(text: object) -> str:
    """A user's text as a label that is shown as written: never mathtext, never dropped from a legend."""
    shown = "".join(" " if unicodedata.category(c) == "Cc" and c != "\n" else c for c in str(text))
    shown = shown.replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + shown if shown.startswith("_") else shown


class _NotebookFigure(Figure):
    """Notebooks show only pyplot's figures unless told how."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        with lettering(self):
            self.savefig(image, format="png")
        return image.getvalue()


class _MapSafeLayout(ConstrainedLayoutEngine):
    """A map keeps its shape, so it grows into the room that a pass gives it, and can push its labels off the page."""

    def execute(self, fig: Figure) -> Any:
        maps = [ax for ax in fig.axes if ax.get_aspect() == 1]
        for _ in range(_MOST_LAYOUT_PASSES):
            grids = super().execute(fig)
            boxes = (ax.get_tightbbox(for_layout_only=True) for ax in maps)
            if all(box is None or (box.x0 >= 1 and box.x1 <= fig.bbox.x1 - 1) for box in boxes):
                break
        return grids


def new_figure(size: tuple[float, float] = (7.0, 4.2)) -> Figure:
    """An empty figure, `size` inches wide and high, that lays itself out and is freed like any other object."""
    figure = _NotebookFigure(figsize=size, layout=_MapSafeLayout())
    FigureCanvasAgg(figure)
    return figure


def new_axes(ax: Axes | None = None, size: tuple[float, float] = (7.0, 4.2)) -> Axes:
    """The caller's axes as they are, or tidy ones on a new figure."""
    return tidy(new_figure(size).add_subplot()) if ax is None else ax


def panel_grid(axes: Iterable[Axes] | None, count: int, columns: int, inches: tuple[float, float]) -> list[Axes]:
    """The caller's axes, or a new grid of panels of that width and height."""
    if axes is None:
        rows = -(-count // columns)
        figure = new_figure((inches[0] * columns + 0.6, inches[1] * rows + 0.3))
        return [tidy(figure.add_subplot(rows, columns, place + 1)) for place in range(count)]
    given = list(np.ravel(np.array(axes, dtype=object)))
    if len(given) != count:
        raise InputError(f"axes: this figure has {count} panels, not {len(given)}. Give that many, or none.")
    return given


def tidy(ax: Axes) -> Axes:
    ax.set_prop_cycle(color=COLOURS)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color=FAINT, linewidth=0.6)
    ax.set_axisbelow(True)
    ax.tick_params(labelsize=9)
    ax.set_title("", y=1)  # a given height spares matplotlib measuring both axes at each draw to find one
    return ax


def save_figure(figure: Figure, folder: Path, name: str) -> Path:
    """Write `name`.png and `name`.pdf in `folder`, each whole or not at all. Returns the path of the PNG."""
    folder.mkdir(parents=True, exist_ok=True)
    with lettering(figure), laid_out(figure):
        for kind, options in _FORMATS.items():
            with replacing(folder / f"{name}.{kind}") as part:
                part.write_bytes(rendered(figure, kind, **options))
    return folder / f"{name}.png"


def rendered(figure: Figure, kind: str, **options: Any) -> bytes:
    """In memory, because matplotlib's writers hide a full disk behind other errors."""
    file = io.BytesIO()
    figure.savefig(file, format=kind, dpi=DPI, **options)
    return file.getvalue()


@contextmanager
def laid_out(figure: Figure) -> Iterator[None]:
    """Lay the figure out once. Left to itself, each save would do so again, and draw twice."""
    layout, dpi = figure.get_layout_engine(), figure.dpi
    figure.set_dpi(DPI)  # so that the PNG reuses the sizes of the texts
    if layout is not None:
        layout.execute(figure)
    with matplotlib.rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
    try:
        yield
    finally:
        figure.set_layout_engine(layout)
        figure.set_dpi(dpi)


def own_settings() -> AbstractContextManager:
    """Inside this block a user's matplotlibrc (TeX, a dark background, large type) does not apply."""
    return matplotlib.style.context("default")


def evenly(count: int, most: int) -> NDArray[np.intp]:
    """At most so many indices, from first to last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


@contextmanager
def lettering(figure: Figure) -> Iterator[None]:
    """Draw inside this block: letters that the usual font lacks come from any installed font that has them."""
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            spare = {_family_with(letter) for letter in text.get_text() if not letter.isascii()}
            families = [*text.get_fontfamily(), *sorted(family for family in spare if family)]
            text.set_fontfamily(list(dict.fromkeys(families)))
    with warnings.catch_warnings():
        # With no such font the letter is drawn as a box, which says as much as a warning for each would.
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
        yield


@cache
def _family_with(letter: str) -> str | None:
    """An installed font family for a letter that the default font lacks."""
    if ord(letter) in _letters_in(font_manager.findfont(font_manager.FontProperties())):
        return None
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        regular = font.style == "normal" and font.weight in (400, "normal") and "Last Resort" not in font.name
        if regular and ord(letter) in _letters_in(font.fname):
            return font.name
    return None


@cache
def _letters_in(font_file: str) -> frozenset[int]:
    try:
        font = FT2Font(font_file)
    except (OSError, RuntimeError):  # removed or damaged since matplotlib listed it
        return frozenset()
    return frozenset(font.get_charmap() if font.scalable else ())

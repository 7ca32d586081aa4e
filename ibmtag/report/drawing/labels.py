"""Names beside points, kept clear of each other, of the points, and of the axes' legend and notes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Annotation, Text
from numpy.typing import NDArray

from ibmtag.report.drawing import style
from ibmtag.report.wording import fitted

MOST_LABELS = 80  # no page has room for more
_MOST_INCHES = 1.4
_GAPS = (6, 14, 24, 36, 50, 68, 90)  # points between a mark and its label, nearest first
_ANGLES = np.radians([0, 180, 90, 270, 45, 135, 315, 225, 22, 158, 338, 202, 68, 112, 292, 248])
_HEADINGS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_MARK_RADIUS, _PADDING = 4, 1.5  # points


def label_points(ax: Axes, x: NDArray, y: NDArray, names: Sequence[str]) -> None:
    """Earlier names get the better places. A name with no free place is left out."""
    arranger = next((artist for artist in ax.artists if isinstance(artist, _Arranger)), None)
    if arranger is None:
        ax.add_artist(arranger := _Arranger(ax))
    for east, north, name in list(zip(x, y, names, strict=True))[:MOST_LABELS]:
        label = ax.annotate(
            fitted(name, _MOST_INCHES),
            (east, north),
            xytext=(0, 0),
            textcoords="offset points",
            bbox={"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": "none", "alpha": 0.8},
            arrowprops={"arrowstyle": "-", "color": style.INK, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 3},
        )
        label.set(size=8, color=style.INK, ha="center", va="center", zorder=6, in_layout=False)
        arranger.labels.append(label)


class _Arranger(Artist):
    """Moves the labels just before they are drawn, when the size of the axes is at last known."""

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        self.ax = ax
        self.labels: list[Annotation] = []
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        point = np.asarray(renderer.points_to_pixels(1.0), dtype=float)
        marks = self.ax.transData.transform([label.xy for label in self.labels] or np.empty((0, 2)))
        notes = [artist for artist in (*self.ax.texts, self.ax.get_legend()) if artist and artist not in self.labels]
        taken = [*np.hstack([marks - _MARK_RADIUS * point, marks + _MARK_RADIUS * point])]
        taken += [note.get_window_extent(renderer).extents for note in notes]
        for label, mark in zip(self.labels, marks, strict=True):
            label.set_visible(True)
            half = np.divide(Text.get_window_extent(label, renderer).size, 2) + _PADDING * point
            to_corner = half * _HEADINGS / np.abs(_HEADINGS).max(axis=1, keepdims=True)
            offsets = np.vstack([gap * point * _HEADINGS + to_corner for gap in _GAPS])
            boxes = np.hstack([mark + offsets - half, mark + offsets + half])
            free = np.flatnonzero(_free(boxes, np.array(taken), np.array(self.ax.bbox.extents)))
            label.set_visible(free.size > 0)
            if free.size:
                label.xyann = tuple(offsets[free[0]] / point)
                taken.append(boxes[free[0]])


def _free(boxes: NDArray, taken: NDArray, frame: NDArray) -> NDArray[np.bool_]:
    """Which boxes (left, bottom, right, top) lie inside the frame and overlap none that is taken."""
    inside = (boxes[:, :2] >= frame[:2]).all(axis=1) & (boxes[:, 2:] <= frame[2:]).all(axis=1)
    overlap = (boxes[:, None, :2] < taken[:, 2:]) & (boxes[:, None, 2:] > taken[:, :2])
    return np.logical_and(inside, ~np.any(overlap.all(axis=2), axis=1))

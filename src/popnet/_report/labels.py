"""Text on a crowded map, placed so that no two labels overlap."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from popnet._report.text import shortened
from popnet._types import Floats

_DIRECTIONS = [math.radians(angle) for angle in (90, 270, 0, 180, 45, 135, 315, 225)]
_LETTER_WIDTH = 0.58  # in font sizes


class Labeller:
    """Places labels in order of importance. Distances are in points."""

    def __init__(self, ax: Any, obstacles: Floats) -> None:
        self.ax = ax
        ax.apply_aspect()
        self._scale = 72 / ax.figure.dpi
        self._obstacles = self._on_page(obstacles)
        self._frame = ax.bbox.extents * self._scale
        self._taken = np.zeros((0, 4))

    def badge(self, point: Floats, text: str) -> None:
        """Put a numbered disc near a point, with a line to it."""
        offset = self._find_room(point, 17, 17, range(9, 130, 10))
        self.ax.annotate(
            text,
            point,
            (0, 18) if offset is None else offset,
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=8,
            fontweight="bold",
            color="white",
            bbox={"boxstyle": "circle,pad=0.25", "facecolor": "#1f2933", "linewidth": 0},
            arrowprops={
                "arrowstyle": "-",
                "color": "#1f2933",
                "lw": 0.7,
                "shrinkA": 0,
                "shrinkB": 0,
            },
            zorder=6,
        )

    def name(self, point: Floats, text: str, size: float) -> None:
        """Write a name, exactly as typed, beside a point, if there is room."""
        text = shortened(text, 28)
        offset = self._find_room(
            point, _LETTER_WIDTH * size * len(text) + 3, size + 3, range(3, 9, 5)
        )
        if offset is not None:
            self.ax.annotate(
                text,
                point,
                offset,
                textcoords="offset points",
                ha="center",
                va="center",
                fontsize=size,
                color="#1f2933",
                bbox={"boxstyle": "round,pad=0.1", "fc": "white", "lw": 0, "alpha": 0.7},
                parse_math=False,
                usetex=False,
                zorder=5,
            )

    def _on_page(self, points: Floats) -> Floats:
        return np.asarray(self.ax.transData.transform(points) * self._scale)

    def _find_room(
        self, point: Floats, width: float, height: float, gaps: range
    ) -> tuple[float, float] | None:
        """Return the offset of the nearest free box, preferring one that hides few obstacles."""
        x, y = self._on_page(point)
        options: list[tuple[int, int, float, float, Floats]] = []
        for gap, dx, dy in _offsets(width, height, gaps):
            box = np.array([x + dx - width / 2, y + dy - height / 2] * 2) + np.array(
                [0, 0, width, height]
            )
            inside = (box[:2] >= self._frame[:2]).all() and (box[2:] <= self._frame[2:]).all()
            clashes = (self._taken[:, :2] < box[2:]) & (self._taken[:, 2:] > box[:2])
            if inside and not clashes.all(axis=1).any():
                hidden = ((self._obstacles > box[:2]) & (self._obstacles < box[2:])).all(axis=1)
                options.append((gap + 12 * min(int(hidden.sum()), 4), len(options), dx, dy, box))
        if not options:
            return None
        *_, dx, dy, box = min(options)
        self._taken = np.vstack([self._taken, box])
        return dx, dy


def _offsets(width: float, height: float, gaps: range) -> Iterator[tuple[int, float, float]]:
    for gap in gaps:
        for angle in _DIRECTIONS:
            across, up = math.cos(angle), math.sin(angle)
            yield gap, gap * across + round(across) * width / 2, gap * up + round(up) * height / 2

"""Charts as plain SVG, which needs no script to show or print. page.css gives them their look."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from markupsafe import Markup

from ..support.stretches import runs
from ..values.data import Array

# Whole numbers at this scale are finer than a screen's pixels, and short to write.
WIDTH, LEFT, RIGHT = 1200, 150, 1155
_TOP, _BELOW = 24, 72
_LABEL_ROOM = 52

Limits = tuple[float, float]


@dataclass
class Chart:
    """One panel, to which lines, bands and dots are added. Each takes its CSS class."""

    x_limits: Limits
    y_limits: Limits
    height: int = 400
    x_label: str = ""
    _marks: list[Markup] = field(default_factory=list)

    @classmethod
    def to_scale(cls, across: Limits, up: Limits, height: int, x_label: str) -> "Chart":
        """A panel that holds both ranges, in which a unit is equally long both ways."""
        room = np.array([RIGHT - LEFT, height - _BELOW - _TOP])
        halves = room * (np.ptp([across, up], axis=1) / room).max() / 2
        x, y = np.mean([across, up], axis=1)
        return cls((x - halves[0], x + halves[0]), (y - halves[1], y + halves[1]), height, x_label)

    def line(self, x: Array, y: Array, style: str) -> None:
        """NaN breaks the line."""
        self._add("".join(self._path(x[r], y[r]) for r in runs(np.isfinite(x + y))), style)

    def band(self, x: Array, low: Array, high: Array, style: str) -> None:
        outlines = (
            self._path(np.r_[x[r], x[r][::-1]], np.r_[high[r], low[r][::-1]])
            for r in runs(np.isfinite(low + high))
        )
        self._add("".join(outlines), f"band {style}")

    def dots(self, x: Array, y: Array, style: str) -> None:
        seen = np.isfinite(x + y)
        places = self._places(x[seen], y[seen]).tolist()
        self._add("".join(f"M{across} {down}h0" for across, down in places), f"dots {style}")

    def svg(self, description: str) -> Markup:
        """The element. `description` is for a reader who cannot see it."""
        bottom, grid, labels = self.height - _BELOW, "", ""
        ups, alongs = _ticks(self.y_limits, 5), _ticks(self.x_limits, 7)
        for value, (_, down) in zip(ups, self._places(0 * ups, ups).tolist(), strict=True):
            grid += f"M{LEFT} {down}H{RIGHT}"
            labels += f'<text class="y" x="{LEFT - 16}" y="{down + 13}">{value:zg}</text>'
        for value, (across, _) in zip(
            alongs, self._places(alongs, 0 * alongs).tolist(), strict=True
        ):
            grid += f"M{across} {bottom}v14"
            labels += f'<text x="{across}" y="{bottom + 54}">{value:zg}</text>'
        height = self.height + (_LABEL_ROOM if self.x_label else 0)
        caption = Markup('<text x="{}" y="{}">{}</text>').format(
            (LEFT + RIGHT) // 2, height - 16, self.x_label
        )
        return Markup('<svg viewBox="0 0 {} {}" role="img" aria-label="{}">{}{}{}</svg>').format(
            WIDTH,
            height,
            description,
            Markup(f'<path class="grid" d="{grid}M{LEFT} {bottom}H{RIGHT}"/>{labels}'),
            caption if self.x_label else "",
            Markup().join(self._marks),
        )

    def _places(self, x: Array, y: Array) -> Array:
        across = np.interp(x, self.x_limits, (LEFT, RIGHT))
        down = np.interp(y, self.y_limits, (self.height - _BELOW, _TOP))
        return np.column_stack([across, down]).round().astype(int)

    def _path(self, x: Array, y: Array) -> str:
        places = self._places(x, y)
        moves = "".join(map(_step, np.diff(places, axis=0).ravel().tolist())).lstrip() or "0 0"
        return f"M{places[0, 0]} {places[0, 1]}l{moves}"

    def _add(self, path: str, style: str) -> None:
        self._marks.append(Markup('<path class="{}" d="{}"/>').format(style, path))


@cache
def _step(number: int) -> str:
    """A minus sign parts two numbers as well as a space does."""
    return f"{number: d}"


def limits(arrays: Iterable[Array], least: float = 0.0, margin: float = 0.05) -> Limits:
    """An axis that holds every finite value, and spans at least `least`."""
    values = np.concatenate([np.zeros(0), *(array[np.isfinite(array)] for array in arrays)])
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
    half = max((high - low) * (0.5 + margin), least / 2, 1e-6 * abs(high)) or 1.0
    return (low + high) / 2 - half, (low + high) / 2 + half


def outline(x: Array, y: Array, points: int) -> tuple[Array, Array]:
    """About this many points of a curve, keeping the lowest and highest of every stretch."""
    size = -(-2 * len(y) // points)
    if size <= 2:
        return x, y
    stretches = np.pad(y, (0, -len(y) % size), "edge").reshape(-1, size)
    missing = np.isnan(stretches)
    low = np.where(missing, np.inf, stretches).argmin(axis=1)
    high = np.where(missing, -np.inf, stretches).argmax(axis=1)
    rows = np.sort([low, high], axis=0).T + size * np.arange(len(stretches))[:, None]
    rows = np.minimum(rows.ravel(), len(y) - 1)
    return x[rows], y[rows]


def _ticks(axis: Limits, most: int) -> Array:
    """Round values along an axis, with at most `most` steps between them."""
    rough = (axis[1] - axis[0]) / most
    steps = 10 ** np.floor(np.log10(rough)) * np.array([1, 2, 5, 10])
    step = steps[steps >= rough][0]
    first, last = np.ceil(axis[0] / step - 1e-6), np.floor(axis[1] / step + 1e-6)
    return np.arange(first, last + 1) * step

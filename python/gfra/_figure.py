"""Figures, which a notebook shows inline. Matplotlib is imported only when one is drawn."""

import io
import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gfra import _native
from gfra._errors import InputError
from gfra._scenario import Path

if TYPE_CHECKING:
    import matplotlib.axes

    from gfra._chart import Chart

    UsersAxes = matplotlib.axes.Axes | Sequence[matplotlib.axes.Axes] | NDArray[Any]

# Text stays text in an SVG and a PDF, and the same figure gives the same bytes.
_SETTINGS: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "gfra",
    "pdf.fonttype": 42,
    "text.parse_math": True,
}
_NO_DATE: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


@dataclass(frozen=True, repr=False)
class Figure:
    """A figure, as the text of an SVG. A notebook shows it if it is the last thing in a cell."""

    svg: str

    def __repr__(self) -> str:
        return f"<gfra.Figure: {len(self.svg)} characters of SVG>"

    def _repr_svg_(self) -> str:
        return self.svg[self.svg.index("<svg") :]


def _bytes_of(figure: Any, ending: str) -> bytes:
    stored = io.BytesIO()
    with warnings.catch_warnings():
        if ending == "svg":  # Its viewer chooses the fonts.
            warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(stored, format=ending, dpi=192, metadata=_NO_DATE[ending])
    return stored.getvalue()


def _render(chart: "Chart", ending: str, name: str) -> bytes:
    import matplotlib

    from gfra import _chart, _fonts

    families, missing = _fonts.fonts_for(repr(chart))
    missing = set() if ending == "svg" else missing
    _fonts.warn_of(missing, name)
    with matplotlib.rc_context({**_SETTINGS, "font.family": families}):
        figure = _chart.new_figure(chart, lambda text: _chart.as_plain_text(_fonts.spelt_out(text, missing)))
        return _bytes_of(figure, ending)


def draw(chart: "Chart", path: Path | None, ax: "UsersAxes | None") -> "Figure | UsersAxes":
    """Draws into `ax` and returns that, or else makes a figure. Either is also written to `path`, if there is one."""
    ending = "svg" if path is None else _native.figure_format(path)
    if ax is None:
        svg = _render(chart, "svg", "")
        if path is not None:
            _native.write_figure(path, svg if ending == "svg" else _render(chart, ending, os.fspath(path)))
        return Figure(svg.decode())

    import matplotlib.axes

    from gfra import _chart

    axes = list(np.ravel(np.asarray(ax, dtype=object)))
    if not axes or not all(isinstance(each, matplotlib.axes.Axes) for each in axes):
        raise InputError(
            f"ax: a {type(ax).__name__} is not Matplotlib's Axes; give those of matplotlib.pyplot.subplots()"
        )
    _chart.draw_into(axes, chart, _chart.as_plain_text)
    if path is not None:
        _native.write_figure(path, _bytes_of(axes[0].figure.figure, ending))
    return ax

"""Figures, which a notebook shows inline."""

import pathlib
import tempfile
from collections.abc import Callable
from dataclasses import dataclass

from gfra._scenario import Path
from gfra._watcher import Watcher


@dataclass(frozen=True, repr=False)
class Figure:
    """A figure, as the text of an SVG. A notebook shows it if it is the last thing in a cell."""

    svg: str

    def __repr__(self) -> str:
        return f"<gfra.Figure: {len(self.svg)} characters of SVG>"

    def _repr_svg_(self) -> str:
        return self.svg[self.svg.index("<svg") :]


def figure_from(draw: Callable[[Path, Watcher], None], path: Path | None) -> Figure:
    """Also draws it to `path`, if there is one."""
    with Watcher() as watcher, tempfile.TemporaryDirectory() as folder:
        if path is not None:
            draw(path, watcher)
        inline = pathlib.Path(folder, "figure.svg")
        draw(inline, watcher)
        return Figure(inline.read_text(encoding="utf-8"))

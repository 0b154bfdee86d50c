"""Draws a chart with Matplotlib. What it shows has been decided already: see host/report/figures/chart.hpp."""

import re
from collections.abc import Callable, Sequence
from typing import Any, TypedDict

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gfra._errors import InputError


class Axis(TypedDict):
    low: float
    high: float
    ticks: list[tuple[float, str]]
    logarithmic: bool
    has_exponents: bool
    slanted: bool
    has_names: bool
    has_grid: bool
    label: str


class Series(TypedDict):
    kind: str
    style: int
    colour: str
    name: str
    points: list[list[float]]
    labels: list[str]


class Panel(TypedDict):
    title: list[str]
    x: Axis
    y: Axis
    series: list[Series]
    is_extra: bool


class Chart(TypedDict):
    title: str
    note: str
    columns: int
    panel_size: tuple[float, float]
    panels: list[Panel]


Letter = Callable[[str], str]

_MARKERS = "os^Dvos^Dvx"
_FILLED_MARKERS = 5
_DASHES: tuple[Any, ...] = ("-", (0, (4, 2)), (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5)), (0, (2, 1.5)))
_MARKER_POINTS = 7
_TEX_ESCAPES = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}


def as_plain_text(text: str) -> str:
    """Escaped, so that it is drawn as it stands, even in a legend that the user makes later."""
    if matplotlib.rcParams["text.usetex"]:
        return re.sub(r"[\\~^#$%&_{}]", lambda found: _TEX_ESCAPES.get(found[0], "\\" + found[0]), text)
    return text.replace("$", r"\$") if matplotlib.rcParams["text.parse_math"] else text


def _draw_series(ax: Axes, series: Series, letter: Letter) -> Artist | None:
    """Returns what stands for it in the key, if it has a name."""
    at, value, low, high, size = np.reshape(series["points"], (-1, 5)).T
    size = size * _MARKER_POINTS
    kind, style, colour, name = series["kind"], series["style"], series["colour"], letter(series["name"])
    errors = np.abs([value - low, high - value])
    dashes = _DASHES[style % len(_DASHES)]
    if kind == "level":
        return ax.axhline(value[0], color=colour, linestyle=dashes, linewidth=1, label=name)
    if kind == "line":
        return ax.plot(at, value, color=colour, linestyle=dashes, linewidth=1.2, label=name)[0]
    if kind == "shade":
        for start, end in zip(low, high, strict=True):
            ax.axvspan(start, end, color=colour, alpha=0.1, linewidth=0, zorder=0)
        return None
    if kind == "marks":
        ax.scatter(at, value, size**2, color=colour, linewidths=0)
        for x, y, across, label in zip(at, value, size, series["labels"], strict=True):
            if label:
                ax.annotate(letter(label), (x, y), (across / 2 + 2, 0), textcoords="offset points", va="center")
        return None
    if kind in ("bars", "dots"):
        if kind == "bars":
            ax.barh(at, value, 0.72, color=colour, alpha=0.6)
        else:
            ax.scatter(value, at, size**2, color=colour, linewidths=0)
        ax.errorbar(value, at, xerr=errors, fmt="none", ecolor="black", elinewidth=0.8, capsize=2)
        return None
    if kind == "curve with band":
        ax.fill_between(at, low, high, color=colour, alpha=0.18, linewidth=0)
    else:
        ax.errorbar(at, value, errors, fmt="none", ecolor=colour, elinewidth=0.8, capsize=2)
    shape = style % len(_MARKERS)
    (line,) = ax.plot(
        at,
        value,
        color=colour,
        linestyle=dashes,
        marker=_MARKERS[shape],
        markersize=size.max(initial=0) or 4,
        markerfacecolor=colour if shape < _FILLED_MARKERS else "none",
        label=name,
    )
    return line


def _tick_label(label: str, axis: Axis, letter: Letter) -> str:
    return "$" + label.replace("×", r"{\times}") + "$" if axis["has_exponents"] and "^" in label else letter(label)


def _set_axis(ax: Axes, name: str, axis: Axis, letter: Letter, *, fixed: bool) -> None:
    """Unless it is `fixed`, Matplotlib chooses the range and the ticks, so that they suit the user's curves too."""
    ax.set(**{f"{name}label": letter(axis["label"])})
    if axis["logarithmic"]:
        ax.set(**{f"{name}scale": "log"})
    side = ax.xaxis if name == "x" else ax.yaxis
    if not fixed and not axis["has_names"]:
        if not axis["logarithmic"] and all(text.isdigit() for _, text in axis["ticks"]):
            side.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        return
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if axis["slanted"] else {}
    side.set_ticks(
        [at for at, _ in axis["ticks"]], [_tick_label(text, axis, letter) for _, text in axis["ticks"]], **slant
    )
    side.set_ticks([], minor=True)
    ax.set(**{f"{name}lim": (axis["low"], axis["high"])})


def _draw_panel(ax: Axes, panel: Panel, letter: Letter, *, own: bool) -> list[Artist]:
    """Returns the entries of its key. Axes that are the user's, and not our `own`, keep their style."""
    drawn = [_draw_series(ax, series, letter) for series in panel["series"]]
    for name, axis in (("x", panel["x"]), ("y", panel["y"])):
        _set_axis(ax, name, axis, letter, fixed=own)
    if panel["title"]:
        ax.set_title("\n".join(map(letter, panel["title"])), fontsize="medium")
    if own:
        ax.set_axisbelow(True)
        for side, axis in ((ax.xaxis, panel["x"]), (ax.yaxis, panel["y"])):
            side.grid(color="#e0e0e0", linewidth=0.5)
            side.grid(axis["has_grid"])
        for edge in ("top", "right"):
            ax.spines[edge].set_visible(False)
    return [
        artist for artist, series in zip(drawn, panel["series"], strict=True) if artist is not None and series["name"]
    ]


def _add_key(place: Axes | Figure, entries: list[Artist], **options: Any) -> None:
    """Matplotlib would leave out a name that starts with an underscore, so the names are put in afterwards."""
    key = place.legend(entries, [str(entry.get_label()).replace("_", "x") for entry in entries], **options)
    for text, entry in zip(key.get_texts(), entries, strict=True):
        text.set_text(entry.get_label())


def new_figure(chart: Chart, letter: Letter) -> Figure:
    """A whole figure, which pyplot knows nothing of."""
    panels, columns = chart["panels"], chart["columns"]
    rows = -(-len(panels) // columns)
    inches_a_letter = 0.083
    names = [series["name"] for series in panels[0]["series"] if series["name"]]
    longest_x, longest_y = (
        max((len(text) for _, text in axis["ticks"]), default=0) for axis in (panels[0]["x"], panels[0]["y"])
    )
    width = columns * (chart["panel_size"][0] + 0.6) + inches_a_letter * longest_y + 0.2
    key_columns = max(1, int(width / (inches_a_letter * max(map(len, names), default=0) + 0.7)))
    below = 0.6 + (0.65 * inches_a_letter * longest_x if panels[0]["x"]["slanted"] else 0)
    height = rows * (chart["panel_size"][1] + below + 0.2 * len(panels[0]["title"]))
    title_height = 0.35 if chart["title"] else 0
    key_height = 0.22 * -(-len(names) // key_columns) + (0.1 if names else 0)
    note_height = 0.2
    whole = height + title_height + key_height + note_height

    figure = Figure((width, whole), layout="constrained")
    engine: Any = figure.get_layout_engine()
    engine.set(w_pad=0.1, rect=(0, note_height / whole, 1, height / whole))
    grid = figure.add_gridspec(rows, columns)
    for index, panel in enumerate(panels):
        if not panel["series"]:
            continue
        entries = _draw_panel(figure.add_subplot(grid[index]), panel, letter, own=True)
        if entries and index == 0:
            top = (0.5, 1 - title_height / whole)
            _add_key(figure, entries, loc="upper center", bbox_to_anchor=top, ncols=key_columns, frameon=False)
    points = min(12, 9.5 * width / (inches_a_letter * (len(chart["title"]) + 1)))
    figure.text(0.5, 1 - 0.1 / whole, letter(chart["title"]), ha="center", va="top", fontsize=points)
    figure.text(1 - 0.1 / width, 0.05 / whole, letter(chart["note"]), ha="right", va="bottom", size=8, color="#555555")
    return figure


def draw_into(axes: Sequence[Axes], chart: Chart, letter: Letter) -> None:
    """A panel to each of the user's axes. Extra panels are drawn only if there are axes for them."""
    needed = sum(not panel["is_extra"] for panel in chart["panels"])
    if len(axes) < needed:
        titles = "; ".join(", ".join(panel["title"]) for panel in chart["panels"][:2])
        raise InputError(
            f"ax: the figure has {needed} panels ({titles}), and {len(axes)} axes were given; give a list of "
            f"{needed}, or choose one panel with where={{column: value}}"
        )
    for ax, panel in zip(axes, chart["panels"], strict=False):
        if panel["series"] and (entries := _draw_panel(ax, panel, letter, own=False)) and ax is axes[0]:
            _add_key(ax, [each for each in ax.get_legend_handles_labels()[0] if each not in entries] + entries)
    if chart["title"]:
        axes[0].set_title("\n".join(filter(None, (letter(chart["title"]), axes[0].get_title()))))

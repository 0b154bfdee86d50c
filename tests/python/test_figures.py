"""Matplotlib draws what the table holds, with no gnuplot."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import gfra

NAME = r"_$x^2$ \$ 50%"


@pytest.fixture(autouse=True)
def with_no_programs(monkeypatch):
    monkeypatch.setenv("PATH", "")


def texts(svg):
    return [text.strip() for text in ElementTree.fromstring(svg[svg.index("<svg") :]).itertext()]


def curves(grid):
    mine = {NAME: gfra.Allocation(powers=6)}
    return gfra.sweep("paper-4-fading", methods=["aloha"], allocations=mine, grid=grid, frames=999)


def test_curves_go_into_the_users_axes():
    table = curves({"slots": [2, 3, 4]})
    ax = Figure().subplots()
    ax.plot([1, 9], [0, 1], label="theory")
    assert table.plot(ax=ax) is ax
    rows = table["method"] == "aloha"
    line = next(line for line in ax.lines if line.get_label() == "aloha")
    assert np.array_equal(line.get_xydata().T, [table["slots"][rows], table["normalized_throughput"][rows]])
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert {*table["normalized_throughput_low"][rows], *table["normalized_throughput_high"][rows]} == set(band)
    assert [text.get_text() for text in ax.get_legend().get_texts()][:2] == ["theory", "aloha"]
    assert ax.get_xlim()[1] >= 9 and ax.get_xlabel() == "Slots"


def test_a_panel_needs_its_own_axes():
    table = curves({"slots": [2, 3, 4], "antennas": [1, 2]})
    axes = Figure().subplots(1, 2)
    with pytest.raises(gfra.InputError, match="2 panels"):
        table.plot(ax=axes[0])
    table.plot("mine.png", ax=axes, y="packet_loss")
    assert [(ax.get_title(), ax.get_yscale()) for ax in axes] == [("Antennas = 1", "log"), ("Antennas = 2", "log")]
    assert Path("mine.png").read_bytes().startswith(b"\x89PNG")


def test_bars_and_allocations():
    table = gfra.compare("paper-4-fading", ["aloha", "initial"], frames=999)
    bars, dots = Figure().subplots(2)
    table.plot(ax=bars)
    assert [bar.get_width() for bar in bars.patches] == list(table["normalized_throughput"])
    allocation = gfra.Allocation(slots=np.arange(8) % 3, powers=6)
    allocation.plot("paper-4-fading", ax=dots)
    assert np.array_equal(np.round(dots.collections[0].get_offsets()[:, 0]), allocation.slots)


def test_names_stay_text():
    assert texts(curves({"slots": [2, 3]}).plot("f.pdf", title=NAME, y="packet_loss").svg).count(NAME) == 2
    assert NAME in texts(gfra.compare("paper-1", "aloha", allocations={NAME: gfra.Allocation(powers=6)}).plot().svg)
    assert Path("f.pdf").read_bytes().startswith(b"%PDF")


def test_a_character_that_no_font_has():
    table = gfra.compare("paper-1", "aloha")
    assert "私\U00013000" in texts(table.plot(title="私\U00013000").svg)
    with pytest.warns(gfra.GfraWarning, match="no font here"):
        table.plot("a.png", title="\U00030000")
    table.plot("b.png", title="<U+30000>")
    assert Path("a.png").read_bytes() == Path("b.png").read_bytes()
    with pytest.raises(gfra.InputError, match=r"\.svg, \.pdf or \.png"):
        table.plot("f.bmp")

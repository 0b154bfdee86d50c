"""The results of `compare` and `sweep`."""

import html
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from gfra import _native
from gfra._figure import Figure, draw
from gfra._scenario import Path

if TYPE_CHECKING:
    import pandas

    from gfra._figure import UsersAxes

Cell = float | str | None
_MOST_ROWS_SHOWN = 60


def names_in(names: str | Sequence[str] | None) -> list[str]:
    """From a list, or from text with commas as the command line takes it."""
    return [name.strip() for name in names.split(",")] if isinstance(names, str) else list(names or [])


class Table:
    """A row for each method at each scenario or point, with the columns of the command line's CSV.

    An estimate has three columns, as in `packet_loss`, `packet_loss_low` and `packet_loss_high`. `table["method"]`
    is a column as an array, `table[0]` is a row as a dictionary, and iterating gives the rows.
    """

    devices: "Table | None" = None
    """From `compare` with `per_device`: each device's success under each method. Its `plot` is their distribution."""
    delays: "Table | None" = None
    """With retransmissions: the shares `delivered` and `late` by each delay. Its `plot` is the second."""

    def __init__(self, columns: dict[str, list[Cell]], text: str | None = None) -> None:
        self._columns = columns
        self._text = text

    @classmethod
    def read(cls, path: Path) -> "Table":
        """Reads a CSV that gfra wrote, even if pandas or a spreadsheet has saved it since."""
        return cls(_native.read_table(path))

    @property
    def columns(self) -> list[str]:
        """Their names."""
        return list(self._columns)

    def to_pandas(self) -> "pandas.DataFrame":
        """The same as a data frame. It needs pandas, which gfra does not install."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas needs pandas; install it with `pip install pandas`, or use to_csv") from error
        return pandas.DataFrame({name: self[name] for name in self._columns})

    def to_csv(self, path: Path) -> None:
        """Writes the file that the command line would."""
        _native.write_table(self._columns, path)

    @overload
    def plot(
        self,
        path: Path | None = None,
        *,
        x: str = "",
        y: str = "",
        title: str = "",
        methods: str | Sequence[str] | None = None,
        where: Mapping[str, object] | None = None,
        ax: None = None,
    ) -> Figure: ...
    @overload
    def plot(
        self,
        path: Path | None = None,
        *,
        x: str = "",
        y: str = "",
        title: str = "",
        methods: str | Sequence[str] | None = None,
        where: Mapping[str, object] | None = None,
        ax: "UsersAxes",
    ) -> "UsersAxes": ...
    def plot(
        self,
        path: Path | None = None,
        *,
        x: str = "",
        y: str = "",
        title: str = "",
        methods: str | Sequence[str] | None = None,
        where: Mapping[str, object] | None = None,
        ax: "UsersAxes | None" = None,
    ) -> "Figure | UsersAxes":
        """Draws curves for a sweep and bars for a comparison, as `gfra plot` does.

        `path` may end in .svg, .pdf or .png. `x` is by default the grid's key with the most values. `y` is any
        estimate: by default a solved `value`, or else the normalised throughput. `packet_loss` gets a log scale.
        `methods` and `where` choose rows. With `ax`, which is Matplotlib's axes or a list with one for each panel, it
        draws there and returns that.
        """
        chosen = [(column, str(value)) for column, value in (where or {}).items()]
        request = _native.PlotRequest(x, y, title, names_in(methods), chosen)
        return draw(_native.results_chart(self._columns, request), path, ax)

    def __len__(self) -> int:
        return len(self._columns.get("method", []))

    @overload
    def __getitem__(self, key: str) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, key: int) -> dict[str, Cell]: ...
    def __getitem__(self, key: str | int) -> NDArray[Any] | dict[str, Cell]:
        if not isinstance(key, str):
            return {name: cells[key] for name, cells in self._columns.items()}
        cells = self._columns[key]
        if any(isinstance(cell, str) for cell in cells):
            return np.array(cells, dtype=object)
        return np.array([np.nan if cell is None else cell for cell in cells])

    def __iter__(self) -> Iterator[dict[str, Cell]]:
        return (self[row] for row in range(len(self)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self._columns == other._columns

    def __repr__(self) -> str:
        return (self._text or _native.table_text(self._brief()) + self._note()).rstrip()

    def _repr_html_(self) -> str:
        def line(tag: str, cells: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        brief = self._brief()
        rows = "".join(line("td", cells) for cells in zip(*brief.values(), strict=True))
        return f"<table>{line('th', list(brief))}{rows}</table><p>{self._note()}</p>"

    def _brief(self) -> dict[str, list[str]]:
        """The first rows' means, to a few digits."""
        return {
            name: [
                f"{cell:.4g}" if isinstance(cell, float) else "" if cell is None else str(cell)
                for cell in cells[:_MOST_ROWS_SHOWN]
            ]
            for name, cells in self._columns.items()
            if not name.endswith(("_low", "_high"))
        }

    def _note(self) -> str:
        cut = f", of which {_MOST_ROWS_SHOWN} are shown" if len(self) > _MOST_ROWS_SHOWN else ""
        return f"{len(self)} rows{cut}. The _low and _high columns hold the 95% intervals."

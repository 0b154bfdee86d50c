"""Shows the progress and the warnings of native work."""

import inspect
import sys
import time
import warnings
from collections.abc import Callable

from gfra._errors import GfraWarning

Progress = bool | Callable[[str, float], object] | None

_BAR_WIDTH = 24
_SECONDS_BEFORE_A_BAR = 0.5
_SECONDS_BETWEEN_BARS = 0.2


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython.get_ipython() if ipython else None, "kernel")


def _levels_to_caller() -> int:
    """How far up the stack the user's own code is."""
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    return level


class Watcher:
    """Use it in a `with` statement, which wipes the bar at the end."""

    def __init__(self, progress: Progress = None, *, warns: bool = True) -> None:
        # A notebook shows standard error in red.
        self._stream = sys.stdout if _in_notebook() else sys.stderr
        on_terminal = self._stream is not None and self._stream.isatty()
        self._progress = (_in_notebook() or on_terminal) if progress is None else progress
        self._warns = warns
        self._next_bar = time.monotonic() + _SECONDS_BEFORE_A_BAR
        self._line = ""

    def __enter__(self) -> "Watcher":
        return self

    def __exit__(self, *exception: object) -> None:
        self._wipe()

    def warn(self, message: str) -> None:
        if self._warns:
            self._wipe()
            warnings.warn(message, GfraWarning, stacklevel=_levels_to_caller())

    def progress(self, task: str, share_done: float, shares: str = "") -> None:
        if callable(self._progress):
            self._progress(task, share_done)
        elif self._progress and time.monotonic() >= self._next_bar:
            self._next_bar = time.monotonic() + _SECONDS_BETWEEN_BARS
            bar = "#" * int(share_done * _BAR_WIDTH)
            self._line = f"{task[:24]} [{bar:<{_BAR_WIDTH}}] {share_done:4.0%} {shares}".rstrip().ljust(len(self._line))
            print(f"\r{self._line}", end="", file=self._stream, flush=True)

    def _wipe(self) -> None:
        if self._line:
            print(f"\r{' ' * len(self._line)}\r", end="", file=self._stream, flush=True)
            self._line = ""

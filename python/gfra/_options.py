"""The keywords that the jobs share, which are the command line's flags."""

import difflib
from collections.abc import Mapping
from typing import Any, TypedDict

from gfra._errors import InputError
from gfra._watcher import Progress


class Options(TypedDict, total=False):
    """See `gfra.evaluate`."""

    frames: float | None
    precision: float | None
    relative_precision: float | None
    sampling: str | None
    seed: int | None
    train_frames: float | None
    batch: int | None
    step: float | None
    sharpness: float | None
    l1: float | None
    effort: float | None
    backend: str | None
    threads: int | None
    progress: Progress


def checked(function: str, options: Mapping[str, Any], **more: Any) -> dict[str, Any]:
    """The options that the native side reads, with `more`, and less any that is None."""
    for name in options.keys() - Options.__annotations__.keys():
        near = difflib.get_close_matches(name, [*Options.__annotations__, *more], n=1)
        remedy = f"did you mean `{near[0]}`?" if near else f"see help(gfra.{function})"
        raise InputError(f"gfra.{function}: unknown keyword {name!r}; {remedy}")
    return {name: value for name, value in {**options, **more}.items() if value is not None and name != "progress"}

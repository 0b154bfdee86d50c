"""Slots and powers for grant-free random access.

Many devices share a few slots, and the base station separates them by successive interference cancellation.
`evaluate` measures how many packets an `Allocation` delivers in a `Scenario`, `optimize` finds a better one, and
`compare` and `sweep` put methods side by side:

    import gfra
    gfra.compare("real-radio", methods=["aloha", "search"]).plot("figure.svg")

Keywords have the names of the command line's flags and of the scenario file's keys, and give the same integers.
"""

from gfra._allocation import Allocation, read_allocation, write_allocation
from gfra._errors import GfraWarning, InputError
from gfra._experiments import compare, sweep
from gfra._figure import Figure
from gfra._jobs import Gradient, cleanup, evaluate, optimize, smoothed_gradient, solve
from gfra._native import version as __version__
from gfra._results import Estimate, Estimates, Result, Solution
from gfra._scenario import Scenario, scenarios
from gfra._table import Table

__all__ = [
    "Allocation",
    "Estimate",
    "Estimates",
    "Figure",
    "GfraWarning",
    "Gradient",
    "InputError",
    "Result",
    "Scenario",
    "Solution",
    "Table",
    "__version__",
    "cleanup",
    "compare",
    "evaluate",
    "optimize",
    "read_allocation",
    "scenarios",
    "smoothed_gradient",
    "solve",
    "sweep",
    "write_allocation",
]

# Pickles and messages then use the public names, which will not move.
for _name in __all__:
    if callable(globals()[_name]):
        globals()[_name].__module__ = __name__

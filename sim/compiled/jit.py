"""The marks that say which functions make up the kernel. Nothing here imports Numba.

A marked function stays plain Python. `compiler` makes compiled copies of them all.
"""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from sim.mechanics import arithmetic, days, decay

Function = TypeVar("Function", bound=Callable[..., Any])

MARKED: dict[Callable[..., Any], bool] = {}
"""The kernel's functions, each with whether it is inlined."""


def kernel(function: Function) -> Function:
    """A function that only other compiled functions call."""
    MARKED[function] = False
    return function


def inlined(function: Function) -> Function:
    """A small kernel function, or one on the path of every demand."""
    MARKED[function] = True
    return function


for _module, _mark in ((arithmetic, inlined), (days, kernel), (decay, kernel)):
    for _shared in vars(_module).values():
        if inspect.isfunction(_shared) and _shared.__module__ == _module.__name__:
            _mark(_shared)

"""How kernel functions are compiled."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from sim.compiled import cache, linking
from sim.mechanics import arithmetic, days, decay

Function = TypeVar("Function", bound=Callable[..., Any])


# The kernel allocates nothing, so it can do without reference counts in every call.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_INTERNAL = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **linking.OPTIONS}


def kernel(function: Function) -> Function:
    """A function that only other compiled functions call."""
    # Unless told otherwise, it would be inlined if its first caller is.
    return cast(Function, numba.njit(forceinline=False, **_INTERNAL)(function))


def inlined(function: Function) -> Function:
    """A small kernel function, or one on the path of every demand."""
    return cast(Function, numba.njit(forceinline=True, **_INTERNAL)(function))


def entry_point(function: Function) -> Function:
    """The function that Python calls. It is cached, together with all that it calls."""
    folder, config = cache.folder(), cast(Any, numba.config)
    usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return cast(Function, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        config.CACHE_DIR = usual


for _module in (arithmetic, days, decay):
    for _shared in vars(_module).values():
        if inspect.isfunction(_shared) and _shared.__module__ == _module.__name__:
            register_jitable(forceinline=_module is arithmetic, **_INTERNAL)(_shared)

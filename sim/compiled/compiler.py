"""From the kernel's Python functions to machine code. Only `loader` may import this."""

import inspect
from collections.abc import Callable, Mapping
from types import FunctionType
from typing import Any, cast

import numba

from sim.compiled import cache
from sim.compiled.jit import MARKED
from sim.compiled.loop import run
from sim.compiled.pointers import world_at

_SIGNATURE = (numba.uintp[::1], numba.int64)


def _run_at(addresses: Any, most_events: int) -> int:
    return run(world_at(addresses), most_events)


def compile_kernel(part_options: Mapping[str, Any]) -> tuple[Any, OSError | None]:
    """`loop.run` for a world's addresses, compiled or read from the cache; and why it was not kept.

    Each call works on fresh copies of the functions, so a failure leaves nothing behind.
    """
    namespaces: dict[str, dict[str, Any]] = {}

    def copy(function: Callable[..., Any]) -> FunctionType:
        names = namespaces.setdefault(function.__module__, dict(function.__globals__))
        return FunctionType(function.__code__, names, argdefs=function.__defaults__)

    parts = {}
    for function, is_inlined in MARKED.items():
        # Unless told otherwise, a function would be inlined if its first caller is.
        jit = numba.njit(forceinline=is_inlined, error_model="numpy", **part_options)
        parts[function] = jit(copy(function))
    entry = _cached(copy(_run_at))
    for names in namespaces.values():
        for name, value in names.items():
            if inspect.isfunction(value) and value in parts:
                names[name] = parts[value]
    try:
        entry.compile(_SIGNATURE)
    except OSError as error:
        # Numba has the code by the time that it writes the cache.
        if not entry.signatures:
            raise
        return entry, error
    return entry, None


def _cached(function: FunctionType) -> Any:
    """The function that Python calls. It is cached, together with all that it calls."""
    folder, config = cache.folder(), cast(Any, numba.config)
    usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return numba.njit(cache=folder is not None, error_model="numpy")(function)
    finally:
        config.CACHE_DIR = usual

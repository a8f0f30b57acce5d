"""Getting the kernel, whatever is wrong with Numba: by a short cut, the usual way, or not at all.

Nothing else imports Numba, or a module that does. Either fallback gets one note in the log.
"""

import functools
import logging
import multiprocessing
from collections.abc import Callable
from functools import partial

import numpy as np

from sim.compiled import cache
from sim.compiled.layout import DTYPES, World

Kernel = Callable[[World], Callable[[int], int]]
"""Bound to a world, it runs up to so many events and returns a `Status`."""

_log = logging.getLogger("lotsim")


@functools.cache
def load() -> Kernel | None:
    """The kernel, or None if Numba cannot give it. A process tries only once."""
    if cache.is_jit_disabled():
        _note("NUMBA_DISABLE_JIT is set, so the fast engine runs as slow, plain Python.")
        return _uncompiled
    if multiprocessing.parent_process() and cache.is_failure_recorded():
        return None
    try:
        return _compiled()
    except Exception as error:
        _raise_any_interrupt(error)
        if cache.record_failure():
            _note(
                f"The fast engine is not available ({_reason(error)}), so SimPy runs in its place, "
                "more slowly. To get it back, install lotsim in a new environment."
            )
        return None


def is_loaded() -> bool:
    """Whether this process has the kernel in memory. Asking loads nothing."""
    return load.cache_info().currsize > 0 and load() is not None


def has_failed() -> bool:
    """Whether this process has tried for the kernel in vain. Asking loads nothing."""
    return load.cache_info().currsize > 0 and load() is None


def _uncompiled(world: World) -> Callable[[int], int]:
    """The kernel as plain Python, where only a record array offers its fields as attributes."""
    from sim.compiled.loop import run

    records = World(*(each.view(np.recarray) if each.dtype.names else each for each in world))
    return partial(run, records)


def _compiled() -> Kernel:
    from sim.compiled.compiler import compile_kernel
    from sim.compiled.linker import short_cut

    was_cached = cache.is_cached()
    if not was_cached:
        again = "It is kept for next time."
        if cache.folder() is None:
            again = "Set LOTSIM_CACHE to a folder to keep it."
        _note(f"Compiling the fast engine; please wait. {again}")
        cache.discard()
    detour = None
    try:
        entry, unkept = compile_kernel(short_cut())
    except Exception as error:
        _raise_any_interrupt(error)
        detour = _reason(error)
        entry, unkept = compile_kernel({})

    def bind(world: World) -> Callable[[int], int]:
        return partial(entry, np.array([array.ctypes.data for array in world], np.uintp))

    # A run of no events, so that a kernel that cannot be called fails here and not in a job.
    idle = World(*(np.zeros(1, dtype) for dtype in DTYPES))
    idle.clock["opened"] = True
    bind(idle)(0)
    if unkept:
        _note(f"The fast engine could not be kept ({unkept.strerror}); set LOTSIM_CACHE.")
    elif not was_cached:
        cache.seal()
    if detour and not was_cached:
        _note(f"The fast engine took longer to compile, as a short cut was left out ({detour}).")
    return bind


def _note(text: str) -> None:
    """Workers stay quiet where their parent, which tries first, will have said the same."""
    is_repeat = cache.folder() is None or cache.is_jit_disabled()
    if not (is_repeat and multiprocessing.parent_process()):
        _log.warning(text)


def _reason(error: Exception) -> str:
    """Numba's errors run to pages."""
    first_line = str(error).strip().partition("\n")[0].rstrip(".")
    return first_line[:200] or type(error).__name__


def _raise_any_interrupt(error: BaseException | None) -> None:
    """An import may turn Ctrl-C into another error, which is no reason to go on without Numba."""
    while error is not None:
        if isinstance(error, KeyboardInterrupt):
            raise error
        error = error.__context__

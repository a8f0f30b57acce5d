"""Having Numba optimise the kernel once, as a whole.

Left alone, it optimises each function and emits its machine code, together with all that it calls,
at every level of the calls. That doubles the first wait. The steps that are skipped here are
private to Numba, so a version that we have not tried compiles in its usual way.
"""

from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_NEWEST_TRIED = (0, 68)


class _Part(JITCodeLibrary):
    """Code that is only ever linked into the entry point."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _unused_executable(*_: Any) -> Any:
    """Numba files the code under a built-in function of its own, which Python never calls."""
    return object().__sizeof__


class _PartCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        context = self.state.targetctx  # A copy, for this function alone.
        context.get_executable = _unused_executable
        self.state.library = _Part(context.codegen(), function.__qualname__)
        return super().compile_extra(function)


OPTIONS = {"pipeline_class": _PartCompiler} if numba.version_info.short <= _NEWEST_TRIED else {}

# mypy: disallow-subclassing-any=False
"""A short cut through Numba's private steps: it optimises the kernel once, as a whole.

Left alone, Numba optimises each function and emits its machine code, together with all that it
calls, at every level of the calls. That doubles the first wait.
"""

from typing import Any

import numba

_NEWEST_TRIED = (0, 68)


def short_cut() -> dict[str, Any]:
    """Options for the kernel's functions. It raises an error if this Numba may not take them."""
    if numba.version_info.short > _NEWEST_TRIED:
        raise NotImplementedError(f"it is untried with Numba {numba.__version__}")
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class Part(JITCodeLibrary):
        """Code that is only ever linked into the entry point."""

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

    class PartCompiler(Compiler):
        def compile_extra(self, function: Any) -> Any:
            context = self.state.targetctx  # A copy, for this function alone.
            context.get_executable = _unused_executable
            self.state.library = Part(context.codegen(), function.__qualname__)
            return super().compile_extra(function)

    return {
        "pipeline_class": PartCompiler,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "_nrt": False,  # The kernel allocates nothing, so it needs no reference counts.
    }


def _unused_executable(*_: Any) -> Any:
    """Numba files the code under a built-in function of its own, which Python never calls."""
    return object().__sizeof__

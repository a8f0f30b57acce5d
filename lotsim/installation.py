"""How lotsim was started, and whether a user's own module hides one of its packages."""

import os
import sys
from importlib.machinery import PathFinder
from types import TracebackType

_PACKAGES = ("sim", "analytic", "validation")


def name_clash() -> str | None:
    """What to tell the user, if Python would import a file of theirs in place of one of ours."""
    home = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    for name in _PACKAGES:
        spec = getattr(sys.modules.get(name), "__spec__", None) or PathFinder.find_spec(name)
        ours = os.path.join(home, name, "__init__.py")
        if not (spec and spec.origin and os.path.exists(ours)):
            continue
        if os.path.realpath(spec.origin) != os.path.realpath(ours):
            is_folder = spec.submodule_search_locations is not None
            theirs = os.path.dirname(spec.origin) if is_folder else spec.origin
            return (
                f"{theirs} hides lotsim's own package '{name}'; "
                f"rename it, for example to my_{os.path.basename(theirs)}"
            )
    return None


def is_command_line() -> bool:
    """Whether lotsim is itself the program that is starting."""
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # Until the module has been found, only its arguments are known.
        return sys.orig_argv[-len(sys.argv)].removeprefix("-m") == "lotsim"
    return os.path.basename(program).removesuffix(".exe") == "lotsim"


def silence_interrupts() -> None:
    """Have a Ctrl-C that nothing catches end the program with no traceback."""
    usual = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if kind is not KeyboardInterrupt:
            usual(kind, error, trace)

    sys.excepthook = hook

"""The command line: it assembles the commands, and turns every failure into an exit status.

Next to nothing is imported until `main` is there to answer Ctrl-C.
"""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Any

from lotsim.errors import ExitStatus, InputError
from lotsim.installation import name_clash
from lotsim.version import __version__

if TYPE_CHECKING:
    import typer

_COMMANDS = (
    "validate",
    "solve",
    "run",
    "reproduce",
    "audit",
    "sweep",
    "stress",
    "demand",
    "optimize",
    "report",
    "models",
    "new",
    "schema",
)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command line, and exit with 0 or an `ExitStatus`."""
    with _Interrupts() as interrupts, warnings.catch_warnings():
        try:
            _run(arguments)
        except KeyboardInterrupt:
            sys.exit(ExitStatus.INTERRUPTED)
        except Exception as error:
            sys.exit(ExitStatus.INTERRUPTED if interrupts.seen else _explain(error))


def _run(arguments: Sequence[str] | None) -> None:
    from lotsim.outputs.delivery import tell
    from lotsim.outputs.encoding import tolerate_any_character

    tolerate_any_character(sys.stdout)
    tolerate_any_character(sys.stderr)
    warnings.showwarning = lambda message, *_, **__: tell("warning", message)
    clash = name_clash()
    if clash:
        raise InputError(clash)
    _application()(arguments, prog_name="lotsim")


def _application() -> "typer.Typer":
    import typer

    from lotsim.commands.flags import WaryParser

    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    for name in _COMMANDS:
        flags = import_module(f"lotsim.commands.{name}.flags")
        app.command(name, cls=getattr(flags, "Parser", WaryParser))(flags.command)

    def print_version(asked: bool) -> None:
        if asked:
            print(f"lotsim {__version__}")
            raise typer.Exit

    flag = typer.Option(
        "--version", callback=print_version, is_eager=True, help="Show the version."
    )

    @app.callback()
    def lotsim(version: Annotated[bool, flag] = False) -> None:
        """Simulate supply chains with discounted cash, and check lot-sizing formulas."""

    return app


def _explain(error: Exception) -> ExitStatus:
    from lotsim.outputs.delivery import tell

    if isinstance(error, InputError):
        tell("error", error)
        return ExitStatus.BAD_INPUT
    if isinstance(error, MemoryError):
        tell("error", "out of memory; ask for fewer replications or a shorter run")
        return ExitStatus.BAD_INPUT
    if os.environ.get("LOTSIM_TRACEBACK"):
        sys.excepthook(type(error), error, error.__traceback__)
    reason = " ".join(f"{type(error).__name__}: {error}".split())[:300]
    tell(
        "error",
        f"lotsim failed unexpectedly ({reason}); please report this with your input, and set "
        "LOTSIM_TRACEBACK=1 to see where",
    )
    return ExitStatus.FAULT


class _Interrupts:
    """Notices Ctrl-C even where an import turns it into another error, or a finaliser drops it."""

    def __enter__(self) -> "_Interrupts":
        self.seen, self._usual_hook = False, sys.unraisablehook
        self._listening = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if self._listening:
            signal.signal(signal.SIGINT, self._interrupt)
            sys.unraisablehook = self._on_unraisable
        return self

    def __exit__(self, *_: object) -> None:
        if self._listening:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            sys.unraisablehook = self._usual_hook

    def _interrupt(self, *_: object) -> None:
        self.seen = True
        raise KeyboardInterrupt

    def _on_unraisable(self, dropped: Any) -> None:
        if dropped.exc_type is KeyboardInterrupt:
            # Raised again at once, it would be dropped again.
            again = threading.Timer(0.01, signal.raise_signal, [signal.SIGINT])
            again.daemon = True
            again.start()
        else:
            self._usual_hook(dropped)

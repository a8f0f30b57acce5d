"""The flags that commands share. Each is declared once, under its keyword in Python."""

import inspect
from collections import Counter
from collections.abc import Callable, Sequence
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Argument, Option
from typer.core import TyperCommand

from lotsim.errors import InputError
from lotsim.inputs.overrides import parse_assignments
from lotsim.inputs.vary import parse_variations
from lotsim.outputs.delivery import Output, tell

Command = Callable[..., None]

Model = Annotated[str, Argument(metavar="MODEL", help="A model file, or a built-in model's name.")]
File = Annotated[
    str, Argument(metavar="FILE", help="A scenario or model file, or a built-in name.")
]

CHANGES = ("overrides", "policy", "form")
RUN_OPTIONS = ("replications", "seed", "confidence", "engine", "workers", "scheduler")
SERVICE = ("shortage_cost", "backorder_cost", "fill_rate", "tune")
TABLES = ("json", "csv", "export")
OUTPUTS = (*TABLES, "plot")
VERDICT_OUTPUTS = ("strict", *OUTPUTS)


class WaryParser(TyperCommand):
    """Typer would keep the last value of a flag that is given twice, and say nothing."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Parse as Typer does, after a warning for each flag whose earlier values are lost."""
        given: list[Any] = self.make_parser(ctx).parse_args(list(args))[2]
        for flag, times in Counter(given).items():
            if times == 1:
                continue
            is_switch = flag.is_flag and not flag.secondary_opts
            if not (flag.multiple or is_switch or ctx.resilient_parsing):
                spelling = "/".join([*flag.opts, *flag.secondary_opts])
                tell("warning", f"{spelling}: given {times} times; only the last is used")
        return super().parse_args(ctx, args)


def share(flag: str, text: str | None) -> float | None:
    """A share written as 0.02 or as 2%."""
    if text is None:
        return None
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise InputError(f"{flag}: '{text}' is not a share; write it as 0.02 or 2%") from None


def _assignments(flag: str, texts: list[str] | None) -> dict[str, Any]:
    return parse_assignments(flag, texts or ())


def _variations(flag: str, texts: list[str] | None) -> dict[str, Any]:
    return parse_variations(texts)


class _Flag(NamedTuple):
    """`read` takes the spelling and what was typed, and gives the keyword's value."""

    spelling: str
    kind: Any
    metavar: str | None
    help: str
    default: Any = None
    read: Callable[[str, Any], Any] = lambda spelling, value: value

    def parameter(self, name: str) -> inspect.Parameter:
        option = Option(self.spelling, metavar=self.metavar, help=self.help)
        annotation = Annotated[self.kind, option]  # type: ignore[name-defined]
        return inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=self.default, annotation=annotation
        )


def _word(spelling: str, metavar: str, text: str) -> _Flag:
    return _Flag(spelling, str | None, metavar, text)


def _share(spelling: str, text: str) -> _Flag:
    return _Flag(spelling, str | None, "SHARE", text, read=share)


def _pairs(spelling: str, text: str) -> _Flag:
    return _Flag(spelling, list[str] | None, "KEY=VALUE", f"{text} Repeatable.", read=_assignments)


def _file(spelling: str, text: str) -> _Flag:
    return _Flag(spelling, Path | None, "FILE", text)


_FLAGS = {
    "vary": _Flag(
        "--vary",
        list[str] | None,
        "KEY=VALUES",
        "1,2,5 or low:high[:N] or 40%. Repeatable.",
        read=_variations,
    ),
    "overrides": _pairs("--set", "Change a value, by its dotted key."),
    "policy": _pairs("--policy", "Give a value of the policy."),
    "form": _word("--form", "NAME", "The model's form; see `lotsim models`."),
    "method": _word("--method", "NAME", "The form's solver."),
    "shortage_cost": _Flag(
        "--shortage-cost", float | None, "COST", "In a stress test, per unit not served at once."
    ),
    "backorder_cost": _Flag(
        "--backorder-cost",
        float | None,
        "COST",
        "In a stress test, per unit waiting per unit of time.",
    ),
    "fill_rate": _share(
        "--fill-rate", "The fill rate to reach, as 0.95 or 95%, which is a stress test's default."
    ),
    "tune": _Flag("--tune/--no-tune", bool, None, "Re-tune the policy at each level.", True),
    "horizon_ends": _Flag(
        "--horizon-ends",
        bool,
        None,
        "The scenario really ends at its horizon, as one season does.",
        False,
    ),
    "replications": _Flag("--replications", int | None, "N", "How many independent runs to make."),
    "precision": _share("--precision", "Replicate until within this, as 0.005 or 0.5%."),
    "budget": _Flag(
        "--budget", int | None, "N", "The most replications; in an audit, at one point."
    ),
    "tolerance": _share("--tolerance", "How far a term may be off, as 0.02 or 2%."),
    "seed": _Flag("--seed", int, "N", "The seed of all random streams.", 0),
    "confidence": _Flag("--confidence", float, "LEVEL", "The level of the intervals.", 0.95),
    "engine": _Flag(
        "--engine", str, "NAME", "auto, simpy or compiled; the results are the same.", "auto"
    ),
    "workers": _Flag(
        "--workers", int | None, "N", "Local processes. Default: all cores, for a long job."
    ),
    "scheduler": _word("--scheduler", "ADDRESS", "A Dask scheduler to send work to."),
    "describe": _Flag(
        "--describe", bool, None, "Read the simulated system back in sentences.", False
    ),
    "strict": _Flag("--strict", bool, None, "Exit with 3 if the verdict is inconclusive.", False),
    "json": _Flag("--json", bool, None, "Print one JSON object in place of tables.", False),
    "csv": _file("--csv", "Write the result as CSV."),
    "export": _file("--export", "Write the tables: .tex, .md or .html."),
    "plot": _file("--plot", "Write a figure: .png, .svg or .pdf."),
}


def with_flags(*names: str) -> Callable[[Command], Command]:
    """Give a command these shared flags, after its own.

    It receives those that say where the result goes as one `output`, and the rest as keywords.
    """

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_values(**given: Any) -> None:
            output = Output(**{name: given.pop(name) for name in VERDICT_OUTPUTS if name in names})
            for name in names:
                if name in given:
                    given[name] = _FLAGS[name].read(_FLAGS[name].spelling, given[name])
            command(output=output, **given)

        own = inspect.signature(command).parameters.values()
        parameters = [p for p in own if p.name != "output" and p.kind is not p.VAR_KEYWORD]
        parameters += [_FLAGS[name].parameter(name) for name in names]
        # Typer reads a command's flags from these two.
        with_values.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_values.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_values

    return decorate


def figure_flag(names: Sequence[str]) -> object:
    """The flag `--figure`, for a command that can draw any of these."""
    return Option("--figure", metavar="NAME", help=f"What --plot draws: {', '.join(names)}.")


def chosen_figure(
    figure: str | None, names: Sequence[str], output: Output
) -> Callable[..., Any] | None:
    """The function of `lotsim.plots` that `--figure` names."""
    if figure is None:
        return None
    if figure not in names:
        raise InputError(f"--figure: there is no '{figure}'; choose one of {', '.join(names)}")
    if not output.plot:
        raise InputError("--figure: it has nowhere to go; add --plot FILE")
    import lotsim.plots as plots

    chosen: Callable[..., Any] = getattr(plots, figure.replace("-", "_"))
    return chosen

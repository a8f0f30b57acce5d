"""The command line of `lotsim stress`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from lotsim.commands.flags import CHANGES, OUTPUTS, RUN_OPTIONS, SERVICE, File, share, with_flags
from lotsim.errors import InputError
from lotsim.inputs.overrides import parse_assignments, parse_value
from lotsim.outputs.delivery import Output
from lotsim.outputs.terminal import progress_bar


def _pressure(text: str) -> Any:
    return Option(metavar="X[,X...]", help=text, rich_help_panel="Pressure (one may be a list)")


def _history(text: str, name: str = "NAME") -> Any:
    return Option(metavar=name, help=text, rich_help_panel="A sales history")


@with_flags(*SERVICE, "horizon_ends", *CHANGES, "precision", *RUN_OPTIONS, *OUTPUTS)
def command(
    file: File,
    cv: Annotated[
        str | None, _pressure("Demand's variability. Default: from its own upward.")
    ] = None,
    autocorrelation: Annotated[str | None, _pressure("From one period to the next.")] = None,
    correlation: Annotated[str | None, _pressure("Between retailers.")] = None,
    season: Annotated[str | None, _pressure("A yearly wave, as a share of the mean.")] = None,
    trend: Annotated[str | None, _pressure("Growth of demand per unit of time.")] = None,
    forecast_error: Annotated[str | None, _pressure("True mean over forecast, less 1.")] = None,
    lead_time_cv: Annotated[str | None, _pressure("Variability of lead times.")] = None,
    yield_loss: Annotated[str | None, _pressure("Mean share of a lot that is bad.")] = None,
    breakdowns: Annotated[str | None, _pressure("Share of time machines are down.")] = None,
    disruptions: Annotated[str | None, _pressure("Share of time lanes are closed.")] = None,
    period: Annotated[
        str | None, Option(metavar="LENGTH", help="The cv's period: a length, or week, month...")
    ] = None,
    shape: Annotated[str, Option(metavar="NAME", help="smooth, lumpy or intermittent.")] = "smooth",
    outage_length: Annotated[
        float | None, Option(help="Mean length of an outage. Default: one period.")
    ] = None,
    history: Annotated[
        list[Path] | None, _history("Replay and resample this file or folder. Repeatable.", "FILE")
    ] = None,
    column: Annotated[str | None, _history("Its column of quantities.")] = None,
    item: Annotated[str | None, _history("Its item.")] = None,
    where: Annotated[
        list[str] | None, _history("Read only such rows. Repeatable.", "COLUMN=VALUE")
    ] = None,
    read: Annotated[
        list[str] | None, _history("Another option of `lotsim demand`. Repeatable.", "KEY=VALUE")
    ] = None,
    horizon: Annotated[float | None, Option(help="Measure this long, such as one year.")] = None,
    *,
    output: Output,
    **keywords: Any,
) -> None:
    """Run a policy under random demand and supply, and re-tune it."""
    from lotsim.commands.stress.function import stress

    pressures = {
        "cv": cv,
        "autocorrelation": autocorrelation,
        "correlation": correlation,
        "season": season,
        "trend": trend,
        "forecast_error": forecast_error,
        "lead_time_cv": lead_time_cv,
        "yield_loss": yield_loss,
        "breakdowns": breakdowns,
        "disruptions": disruptions,
    }
    levels: dict[str, Any] = {
        key: [share(f"--{key.replace('_', '-')}", each.strip()) for each in text.split(",")]
        for key, text in pressures.items()
        if text is not None
    }
    named = {"column": column, "item": item, "where": where or None}
    named = {key: each for key, each in named.items() if each is not None}
    more = parse_assignments("--read", read or ())
    for key in named.keys() & more.keys():
        raise InputError(f"--read {key}: --{key} gives it too; keep one")
    with progress_bar("Stressing") as progress:
        outcome = stress(
            file,
            period=None if period is None else parse_value(period),
            shape=shape,
            outage_length=outage_length,
            history=history or None,
            reading=named | more,
            horizon=horizon,
            progress=progress,
            **keywords,
            **levels,
        )
    output.deliver(outcome)

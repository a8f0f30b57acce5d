"""The command line of `lotsim demand`."""

from typing import Annotated

from typer import Argument, Option

from lotsim.commands.flags import OUTPUTS, with_flags
from lotsim.outputs.delivery import Output
from lotsim.outputs.terminal import progress_bar

Text = str | None


@with_flags(*OUTPUTS)
def command(
    file: Annotated[
        list[str],
        Argument(metavar="FILE...", help="Sales, as CSV, TSV, Excel or Parquet; or a folder."),
    ],
    column: Annotated[
        Text, Option(metavar="NAME", help="The column of amounts, by heading or number.")
    ] = None,
    item: Annotated[Text, Option(metavar="NAME", help="The one item to read.")] = None,
    where: Annotated[
        list[str] | None, Option(metavar="COLUMN=VALUE", help="Read only such rows. Repeatable.")
    ] = None,
    by: Annotated[Text, Option(metavar="COLUMN", help="Give a row for each name in it.")] = None,
    period: Annotated[
        Text, Option(metavar="NAME", help="day, week, fortnight, month, quarter or year.")
    ] = None,
    count: Annotated[bool, Option("--count", help="Count each row as one unit.")] = False,
    item_column: Annotated[Text, Option(metavar="NAME", help="The column of items.")] = None,
    date_column: Annotated[Text, Option(metavar="NAME", help="The column of dates.")] = None,
    date_order: Annotated[Text, Option(metavar="ORDER", help="dmy, mdy or ymd.")] = None,
    decimal: Annotated[Text, Option(metavar="MARK", help="point or comma.")] = None,
    sheet: Annotated[
        list[str] | None, Option(metavar="NAME", help="The sheet of a workbook. Repeatable.")
    ] = None,
    encoding: Annotated[
        Text, Option(metavar="NAME", help="Of a text file, such as cp1254.")
    ] = None,
    sign: Annotated[
        Text, Option(metavar="WORD", help="That of sales: positive or negative.")
    ] = None,
    gaps: Annotated[
        str, Option(metavar="RULE", help="Periods with no value: zero or skip.")
    ] = "zero",
    partial: Annotated[
        str, Option(metavar="RULE", help="A partial first or last period: keep or drop.")
    ] = "keep",
    returns: Annotated[
        str, Option(metavar="RULE", help="Negative amounts: net or ignore.")
    ] = "net",
    unit: Annotated[str, Option(metavar="NAME", help="Your scenario's unit of time.")] = "year",
    *,
    output: Output,
) -> None:
    """Read a sales history, describe it, and fit a demand model."""
    from lotsim.commands.demand.function import demand

    with progress_bar("Reading") as progress:
        outcome = demand(
            file,
            by=by,
            progress=progress,
            column=column,
            item=item,
            where=where,
            period=period,
            unit=unit,
            count=count,
            item_column=item_column,
            date_column=date_column,
            date_order=date_order,
            decimal=decimal,
            sheet=sheet,
            encoding=encoding,
            sign=sign,
            gaps=gaps,
            partial=partial,
            returns=returns,
        )
    output.deliver(outcome)

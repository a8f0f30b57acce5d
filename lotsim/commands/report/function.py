"""The function `lotsim.report`."""

import os
from pathlib import Path

from lotsim.commands.report.request import Request
from lotsim.commands.report.result import Report
from lotsim.commands.report.sections import of_model, of_scenario
from lotsim.docstrings import with_shared_parameters
from lotsim.errors import InputError
from lotsim.inputs.messages import as_input_error
from lotsim.inputs.sources import Changes, Source, read
from lotsim.outputs.files import check_writable, write_text
from sim.progress import Progress
from sim.replications.parallel import Compute
from validation.claims import Settings


def _check_output(path: Path, source: Source) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is a web page; end its name in .html")
    if isinstance(source, str | os.PathLike) and path.resolve() == Path(source).resolve():
        raise InputError(f"{path}: the report would replace its own input; give it another name")
    check_writable(path)


@with_shared_parameters
def report(
    source: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    overrides: Changes = None,
    policy: Changes = None,
    form: str | None = None,
    method: str | None = None,
    shortage_cost: float | None = None,
    backorder_cost: float | None = None,
    fill_rate: float | None = None,
    tune: bool = True,
    horizon_ends: bool = False,
    replications: int | None = None,
    seed: int = 0,
    tolerance: float | None = None,
    confidence: float = 0.95,
    engine: str = "auto",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Report:
    """Solve, validate, sweep and stress a model, or simulate, vary and stress a scenario.

    Args:
        output: The .html file to write. With none, `Report.to_html` still gives the page.
        fill_rate: The fill rate to reach. By default, 0.95.

    Returns:
        A `Report`, with its findings and each section's own result.

    Raises:
        InputError: If the input or an option is not valid, or the page cannot be written. A
            section that cannot be made is listed in `Report.missing`, and is no error.

    Examples:
        >>> import lotsim
        >>> print(lotsim.report("eoq", "eoq.html", tune=False, replications=2).verdict)
        agrees
    """
    if output is not None:
        _check_output(Path(output), source)
    document = read(source)
    with as_input_error(document.label):
        settings = Settings(
            replications=replications,
            tolerance=tolerance,
            seed=seed,
            confidence=confidence,
            compute=Compute(engine, workers, scheduler),
        )
    request = Request(
        source=source,
        overrides=overrides,
        policy=policy,
        form=form,
        method=method,
        shortage_cost=shortage_cost,
        backorder_cost=backorder_cost,
        fill_rate=fill_rate,
        tune=tune,
        horizon_ends=horizon_ends,
        settings=settings,
    )
    request.check(document)
    sections = (of_model if document.is_model else of_scenario)(request, progress)
    made = Report(request, document, sections)
    if output is not None:
        write_text(Path(output), made.to_html())
    return made

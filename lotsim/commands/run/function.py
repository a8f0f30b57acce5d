"""The function `lotsim.run`."""

from contextlib import nullcontext

from lotsim.commands.run.result import Run
from lotsim.docstrings import with_shared_parameters
from lotsim.inputs.messages import as_input_error, raise_on_overflow
from lotsim.inputs.sources import Changes, Source, read, scenario_from
from sim.progress import Progress
from sim.replications.options import RunOptions
from sim.replications.parallel import Compute
from sim.replications.runs import run_replications


@with_shared_parameters
def run(
    source: Source,
    *,
    overrides: Changes = None,
    policy: Changes = None,
    form: str | None = None,
    replications: int | None = None,
    precision: float | None = None,
    budget: int | None = None,
    seed: int = 0,
    confidence: float = 0.95,
    trace: bool = False,
    engine: str = "auto",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Run:
    """Simulate a scenario, or a model under its policy.

    Args:
        replications: How many independent runs to make. By default ten, or one if nothing is
            random.
        budget: With `precision`, the most replications to make. By default, 10,000.
        trace: Whether to keep every level and cash entry of the first replication.

    Returns:
        A `Run`, with the NPV, each kind of cash and the service at each stock.

    Raises:
        InputError: If the input or an option is not valid, or the job is past a limit.

    Examples:
        >>> import lotsim
        >>> given = {"demand_rate": 1000, "order_cost": 50, "holding_cost": 2}
        >>> print(lotsim.run("eoq", overrides=given, policy={"lot_size": 100}).average_cost)
        600
    """
    document = read(source)
    scenario = scenario_from(document, overrides, policy, form)
    with (
        as_input_error(document.label),
        nullcontext() if scenario.has_user_code else raise_on_overflow(),
    ):
        options = RunOptions(
            replications=replications,
            precision=precision,
            budget=budget,
            seed=seed,
            confidence=confidence,
            compute=Compute(engine, workers, scheduler),
        )
        return Run(run_replications(scenario, options, progress, trace=trace), document.is_model)

"""Simulations do not depend on the formula, so all of a model's mutants share them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from typing import Any
from unittest.mock import patch

from sim import Result, Scenario, simulate
from sim.replications.options import RunOptions
from sim.replications.parallel import Compute
from sim.replications.runs import extend
from validation.measurement import Measurement, measure
from validation.system import Experiment

ALONE = Compute(workers=1)


@dataclass(frozen=True)
class _Request:
    """Stands for a result: the first so many replications of a scenario."""

    scenario: Scenario
    replications: int
    seed: int
    engine: str = "remembered"
    tail_bound: float | None = None
    long_run: None = None
    warnings: tuple[str, ...] = ()


@contextmanager
def remembered() -> Iterator[None]:
    """An audit still sees only as many replications as it asks for."""
    known: dict[tuple[int, int], tuple[Experiment, Result, Measurement]] = {}

    def ask(scenario: Scenario, options: RunOptions, *_: Any) -> _Request:
        return _Request(scenario, options.replications or 1, options.seed)

    def ask_more(request: _Request, replications: int, *_: Any) -> _Request:
        return replace(request, replications=replications)

    def read(experiment: Experiment, request: _Request) -> Measurement:
        key, count = (id(experiment.scenario), request.seed), request.replications
        if key not in known:
            result = simulate(
                request.scenario, replications=count, seed=request.seed, **asdict(ALONE)
            )
            known[key] = experiment, result, measure(experiment, result)
        elif known[key][1].replications < count:
            result = extend(known[key][1], count, ALONE, None)
            known[key] = experiment, result, measure(experiment, result)
        whole = known[key][2]
        first: dict[str, Any] = {
            group: {name: samples[:count] for name, samples in getattr(whole, group).items()}
            for group in ("terms", "figures", "zeros")
        }
        return replace(whole, **first | {"result": request})

    with patch.multiple(
        "validation.comparison", run_replications=ask, extend=ask_more, measure=read
    ):
        yield

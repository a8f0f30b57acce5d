"""Faults of a user's scenario, which would make its formula look wrong, or look right."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sim import Estimate, Stock
from sim.mechanics.network import Network
from sim.mechanics.workload import simpy_seconds
from sim.results import Basis
from sim.results.ends import ends_where_it_began, fewest_cycles
from sim.scenario.money import Category
from validation.claims import Claims, Settings
from validation.comparison import Agreement, agreement, until_clear
from validation.long_run import LongRun, plan_long_run
from validation.measurement import Measurement
from validation.system import Experiment
from validation.verdicts import Comparison, Verdict, judge

# The cycles of a run that stands for the long run, and the fewest in which a system has any.
_CYCLES, _FEWEST_CYCLES = 400, 10
_MOST_SECONDS, _MOST_TIMES = 1.0, 1000


class Shortage(NamedTuple):
    """The `share` of a stock's demand that went short at no cost.

    It is `suspect` where nothing is random and the stock has a supply: then the policy was most
    likely meant to meet all demand.
    """

    stock: str
    share: float
    suspect: bool


def unpriced_shortages(experiment: Experiment, measurement: Measurement) -> Iterator[Shortage]:
    """Each stock that failed to meet some demand, with no price on that in the scenario."""
    result = measurement.result
    sales = [key for key in result.accounts if key.category == Category.REVENUE]
    counts_sales = any(cash.covers(key) for cash in experiment.terms.values() for key in sales)
    for name, stock in result.scenario.stock.items():
        if stock.demand and not _is_priced(stock, counts_sales):
            share = 1 - float(np.mean(result.samples("fill_rate", name)))
            supplied = bool(stock.supply or stock.production)
            if share > 1e-9:
                # A process may put a price on it.
                yield Shortage(
                    name, share, supplied and not (measurement.random or result.scenario.processes)
                )


def _is_priced(stock: Stock, counts_sales: bool) -> bool:
    """A price of 0 that is written out counts too: the user has thought of it."""
    assert stock.demand is not None
    waiting = stock.demand.waiting_share
    applies = {"backorder_cost": waiting > 0, "lost_sale_cost": waiting < 1, "shortage_cost": True}
    written = any(applies[key] for key in applies.keys() & stock.demand.model_fields_set)
    return written or bool(counts_sales and stock.demand.price and waiting < 1)


def allow_for_horizon(
    claims: Claims,
    experiment: Experiment,
    measurement: Measurement,
    found: Agreement,
    settings: Settings,
    level: float,
) -> tuple[Agreement, bool]:
    """Make inconclusive each term that differs over the written horizon but not over a long one.

    Also says whether there was such a term. A formula may be meant for either, so it is wrong only
    if it fails both.
    """
    scenario, result = experiment.scenario, measurement.result
    wrong = [term for term in found.terms if term.verdict is Verdict.DIFFERS]
    if (
        not wrong
        or experiment.basis is Basis.PRESENT_VALUE
        or isinstance(scenario.time.horizon, str)
    ):
        return found, False
    plan, cycles = plan_long_run(scenario, experiment.basis), fewest_cycles(result)
    if plan.really_ends or plan.drifts:
        return found, False
    if measurement.random:
        # The start of a run is worth a few cycles at most.
        if cycles >= _CYCLES / 2 or all(abs(term.gap) * cycles > 3 for term in wrong):
            return found, False
    elif ends_where_it_began(result):
        return found, False
    fair = _blurred(found, measurement)
    if (
        measurement.random
        or cycles < _CYCLES
        or Verdict.DIFFERS in (t.verdict for t in fair.values())
    ):
        affordable = _MOST_SECONDS / simpy_seconds(Network(scenario))
        times = math.ceil(min(_CYCLES / (cycles or 1e-9), max(affordable, 4), _MOST_TIMES))
        longer = replace(experiment, scenario=LongRun(times, scenario.end).apply(scenario))
        again = until_clear(claims, longer, settings, level)
        if fewest_cycles(again.result) < _FEWEST_CYCLES:
            return found, False
        fair = _blurred(agreement(claims, [again], settings, level), again)
    excused = {
        t.name for t in wrong if t.name in fair and fair[t.name].verdict is not Verdict.DIFFERS
    }
    if not excused:
        return found, False

    def judged(term: Comparison) -> Comparison:
        if term.name in excused:
            return replace(term, verdict=Verdict.INCONCLUSIVE)
        # The formula is for the long run, it seems, so its error is best seen there.
        return fair.get(term.name, term) if term in wrong else term

    return replace(found, terms=tuple(map(judged, found.terms))), True


def _blurred(found: Agreement, measurement: Measurement) -> dict[str, Comparison]:
    """The terms judged again, with room for a part of a cycle at each end of a steady run."""
    cycles, blurred = max(fewest_cycles(measurement.result), 1.0), {}
    for term in found.terms:
        # `parts` has each amount twice: by its category, and by its stock.
        gross = max(sum(map(abs, found.parts.get(term.name, {}).values())) / 2, abs(term.simulated))
        doubt = term.half_width if measurement.random else 2 * gross / cycles
        simulated = Estimate(term.simulated, doubt)
        blurred[term.name] = judge(
            term.name, term.analytic, simulated, term.allowance, term.claim, term.tolerance
        )
    return blurred

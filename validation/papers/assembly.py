"""Varyani and Fattahi (2013): the tables, the two solvers, work in process and the bound."""

import math
from collections.abc import Iterator

import numpy as np

from analytic import Claim
from analytic.assembly import MODEL, Parameters, Policy
from sim import (
    Discrete,
    FixedCycle,
    Gamma,
    PeriodicDemand,
    PoissonDemand,
    Scenario,
    Stock,
    Supply,
    simulate,
)
from sim.results import Basis
from sim.scenario.demand import AnyDemand
from sim.statistics.estimates import estimate
from validation.papers.figure import Figure, Status, checked, own, printed_rows
from validation.systems.assembly import steady_plant
from validation.systems.assembly.plant import (
    PLANT_TERMS,
    Plan,
    cycle_length,
    just_in_time,
    run_size,
)
from validation.systems.assembly.warehouse import WAREHOUSE_TERMS, near_continuous, warehouse_alone
from validation.verdicts import Verdict, judge

__all__ = ["figures"]

_NO_INPUTS = "our copy lacks Table 1, which holds the problems' parameters"
_SPREADS = (50.0, 400.0)
_REPLICATIONS = 20


def figures() -> list[Figure]:
    """The paper's tables, and then our own studies of it."""
    return [*_tables(), *own([*_solvers(), *_work_in_process(), *_shortage_bound()])]


def _tables() -> Iterator[Figure]:
    for section, file in (("Table 2", "assembly_costs.csv"), ("Table 3", "assembly_policies.csv")):
        for row in printed_rows(file):
            for key, value in row.items():
                if value and key != "problem":
                    name = f"problem {row['problem']}: {key}"
                    yield Figure(
                        section, name, float(value), math.nan, Status.IMPOSSIBLE, _NO_INPUTS
                    )


def _instances() -> Iterator[Parameters]:
    """The example, with each cost multiplied by a factor from 1/4 to 4."""
    generator = np.random.default_rng(0)
    costs = [key for key in MODEL.example if key.endswith(("_cost", "_setup"))]
    for _ in range(10):
        drawn = {key: MODEL.example[key] * 4 ** generator.uniform(-1, 1) for key in costs}
        yield Parameters(**{**MODEL.example, **drawn})


def _solvers() -> Iterator[Figure]:
    for number, parameters in enumerate(_instances(), start=1):
        proved, rounded = (
            MODEL.evaluate(
                parameters, MODEL.solve(parameters, "published", method), "published"
            ).value
            for method in ("branch-and-bound", "gradient")
        )
        yield Figure(
            "Branch and bound is no worse than the gradient method",
            f"our instance {number}: the gradient method's extra cost",
            math.nan,
            round(rounded - proved, 6) + 0.0,  # adding 0.0 drops the sign of a zero
            Status.REPRODUCED if proved <= rounded * (1 + 1e-12) else Status.NOT_REPRODUCED,
            f"branch and bound {proved:.2f}, gradient {rounded:.2f}",
        )


def _evenly(parameters: Parameters, policy: Policy) -> Plan:
    """Lots leave over the whole cycle, and assembly starts as early as it can run unbroken."""
    cycle, lots = cycle_length(parameters, policy), policy.processed_lots
    using = just_in_time(parameters, policy).lot_spacing
    return Plan(cycle / lots, cycle / lots, cycle - (lots - 1) * using)


def _preprocessing_alone(parameters: Parameters, policy: Policy) -> Scenario:
    """Lots leave evenly, for a stock that nothing draws on."""
    plan = _evenly(parameters, policy)
    whole = steady_plant(parameters, policy, plan)
    orders = FixedCycle(
        period=cycle_length(parameters, policy),
        quantity=run_size(policy) / parameters.processed_yield,
        lots=policy.processed_lots,
        delay=plan.first_lot,
        spacing=plan.lot_spacing,
    )
    kept = {name: whole.stock[name] for name in ("raw", "work_in_process")}
    sink = Stock(supply=Supply(source="work_in_process"), policy=orders)
    return Scenario(time=whole.time, stock=kept | {"processed": sink})


def _assembly_alone(whole: Scenario) -> Scenario:
    """Processed lots come from an ample source."""
    kept = {name: whole.stock[name] for name in ("ready", "finished", "warehouse")}
    bought = whole.stock["processed"].model_copy(update={"supply": Supply()})
    return Scenario(time=whole.time, stock=kept | {"processed": bought})


def _work_in_process() -> Iterator[Figure]:
    parameters = Parameters(**MODEL.example)
    policy = MODEL.solve(parameters, "published")
    formula = MODEL.evaluate(parameters, policy, "published").terms
    timed = steady_plant(parameters, policy, just_in_time(parameters, policy))
    even = steady_plant(parameters, policy, _evenly(parameters, policy))
    both = ("work_in_process", "processed_holding")
    cause = "the two terms need different timetables for the same lots"
    for name, scenario, terms in (
        ("preprocessing alone", _preprocessing_alone(parameters, policy), both[:1]),
        ("assembly alone", _assembly_alone(timed), both[1:]),
        ("one plant, lots timed for assembly", timed, both),
        ("one plant, lots spread over the cycle", even, both),
    ):
        result = simulate(scenario)
        for term in terms:
            simulated = float(PLANT_TERMS[term].read(result, Basis.AVERAGE)[0])
            yield checked(
                "Eq. 13 against simulation",
                f"{name}: {term}",
                formula[term],
                simulated,
                1e-9 * formula[term],
                cause,
            )


def _gamma(parameters: Parameters) -> AnyDemand:
    """Customers come at random, and their sizes have a gamma distribution of shape 2."""
    size = parameters.demand_sd**2 / parameters.demand_rate / 1.5
    sizes = Gamma(mean=size, sd=size / math.sqrt(2))
    return PoissonDemand(rate=parameters.demand_rate / size, size=sizes)


def _lumpy(parameters: Parameters) -> AnyDemand:
    """Small regular orders, and a rare one that is larger by 4 sd of lead-time demand."""
    # Ten orders fall in a lead time, and the one that passes r does so by half of itself.
    period = parameters.lead_time / 10.5
    extra = 4 * parameters.demand_sd * math.sqrt(parameters.lead_time)
    chance = 0.5 - math.sqrt(0.25 - parameters.demand_sd**2 * period / extra**2)
    usual = parameters.demand_rate * period - chance * extra
    sizes = Discrete(values=(usual, usual + extra), weights=(1 - chance, chance))
    return PeriodicDemand(period=period, size=sizes)


def _shortage_bound() -> Iterator[Figure]:
    for spread in _SPREADS:
        parameters = Parameters(**{**MODEL.example, "demand_sd": spread})
        policy = MODEL.solve(parameters)
        for name, demand, years in (
            ("near-continuous", near_continuous(parameters, policy), 15),
            ("gamma", _gamma(parameters), 15),
            ("lumpy", _lumpy(parameters), 90),
        ):
            orders = round(years * parameters.demand_rate / policy.order_quantity)
            scenario = warehouse_alone(parameters, policy, demand, orders)
            bound = MODEL.evaluate(parameters, policy).terms["shortage"]
            yield _against_bound(f"demand_sd {spread:g}, {name} demand: shortage", bound, scenario)


def _against_bound(name: str, bound: float, scenario: Scenario) -> Figure:
    result = simulate(scenario, replications=_REPLICATIONS, seed=0)
    cost = estimate(WAREHOUSE_TERMS["shortage"].read(result, Basis.AVERAGE), 0.95, random=True)
    status, remark = {
        Verdict.AGREES: (Status.REPRODUCED, "the bound holds"),
        Verdict.INCONCLUSIVE: (Status.IMPOSSIBLE, "too near the bound to tell"),
        Verdict.DIFFERS: (
            Status.NOT_REPRODUCED,
            "the large order or burst that reaches r goes well past it",
        ),
    }[judge(name, bound, cost, 0.0, Claim.UPPER_BOUND).verdict]
    share = f"{cost.mean / bound:.0%} ± {cost.half_width / bound:.0%} of the bound"
    section = "Eq. 12, the shortage bound, against simulation"
    return Figure(section, name, bound, cost.mean, status, f"{share}; {remark}")

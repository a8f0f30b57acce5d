"""Discounted cash as it adds up, and the formula's value on the same basis."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes

from analytic import Claim
from lotsim.docstrings import with_shared_parameters
from lotsim.inputs.messages import as_input_error
from lotsim.inputs.sources import SCENARIO_TABLES, Changes, Source, case_from, read, scenario_from
from lotsim.outputs.style import BLUE, PALETTE, legend_above, literal, panel, time_label
from lotsim.outputs.tables import number
from lotsim.plots.traces import record, trace_in, with_chosen_warmup
from sim import Result, Scenario
from sim.mechanics.tally import AccountKey
from sim.results import Basis
from sim.results.trace import Trace
from sim.scenario.distributions import Floats
from validation.probes import Cash, CashSum
from validation.system import Case, Experiment

_POINTS = 1500
# An endless run is drawn until this share of a payment's worth is left.
_FAINTEST = 1e-3


@with_shared_parameters
def cumulative_npv(
    source: Source,
    *,
    overrides: Changes = None,
    policy: Changes = None,
    form: str | None = None,
    seed: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """The present value of cash so far, revenue less cost, in the first replication.

    For a model it is the cash that `validate` compares, and a dashed line is the formula's value
    as a present value over the same run. Overriding keys of the scenario leaves no formula.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: If the input is not valid.

    Examples:
        >>> from lotsim import plots
        >>> plots.cumulative_npv("eoq-npv").figure.savefig("cumulative-npv.pdf")
    """
    document = read(source)
    has_formula = not any(key.startswith(SCENARIO_TABLES) for key in overrides or ())
    with as_input_error(document.label):
        if document.is_model and has_formula:
            return _against_formula(case_from(document, overrides, policy, form).solved(), seed, ax)
        scenario = with_chosen_warmup(scenario_from(document, overrides, policy, form), seed)
        trace = trace_in(record(scenario, seed, scenario.end))
    with panel(ax) as ax:
        draw_npv(ax, trace, scenario)
        return ax


def draw_npv(ax: Axes, trace: Trace, scenario: Scenario) -> None:
    """Draw the present value of all the cash so far, revenue less cost, with no formula."""
    _curve(ax, trace, scenario, _sign, BLUE, "simulation")
    _finish(ax, scenario, "cash")


def _sign(key: AccountKey) -> float:
    return 1.0 if key.is_income else -1.0


def _against_formula(case: Case, seed: int, ax: Axes | None) -> Axes:
    terms, model = case.evaluate().terms, case.model
    experiments = [each for each in case.experiments() if each.terms]
    claims = model.form(case.form).claims
    gain = 1.0 if model.maximises else -1.0
    signs = {name: gain * model.weight(name) for each in experiments for name in each.terms}
    with panel(ax, height=3.5 + 0.3 * len(experiments)) as ax:
        for each, colour in zip(experiments, PALETTE, strict=False):
            scenario = each.scenario
            result = record(scenario, seed, scenario.end)
            part = f"{literal(scenario.name)}: " if len(experiments) > 1 else ""
            weight = _weights(each, signs)
            plain = each.basis is Basis.AVERAGE
            _curve(ax, trace_in(result), scenario, weight, colour, f"{part}simulation", plain)
            stated = sum(signs[name] * terms.get(name, 0.0) for name in each.terms)
            left_out = sum(signs[name] * c.less * c.times for name, c in each.terms.items())
            if result.end < scenario.end and not plain:
                continue  # Too long to trace, and its part is not what the formula values.
            target = (stated + left_out) / _per_present_value(each.basis, result)
            label = f"formula: {number(target)}"
            if each.basis is not Basis.PRESENT_VALUE:
                added = f" plus a constant {number(abs(left_out))}" if left_out else ""
                rate = f"{number(gain * stated)}{added} per {literal(scenario.time.unit)}"
                label += f", from its {rate}"
            loose = sorted({claims[name] for name in each.terms.keys() & claims} - {Claim.EXACT})
            if loose:
                label += f"\n(not exact: {', '.join(loose)})"
            line = "black" if len(experiments) == 1 else colour
            ax.axhline(target, color=line, linestyle="--", linewidth=0.9, label=label)
        _finish(ax, experiments[0].scenario, "cash" if model.maximises else "costs")
        return ax


def _weights(experiment: Experiment, signs: dict[str, float]) -> Callable[[AccountKey], float]:
    """Cash counts as its term does. Cash that the formula forgot counts too, and shows as a gap."""
    beside = [c for c in experiment.figures.values() if isinstance(c, Cash) and c.category]

    def weight(key: AccountKey) -> float:
        found = [
            signs[name] * part.times
            for name, cash in experiment.terms.items()
            for part in _parts(cash)
            if part.covers(key)
        ]
        return sum(found) if found or any(cash.covers(key) for cash in beside) else _sign(key)

    return weight


def _parts(cash: Cash) -> Sequence[Cash]:
    return cash.parts if isinstance(cash, CashSum) else [cash]


def _per_present_value(basis: Basis, result: Result) -> float:
    if basis is Basis.AVERAGE:
        return 1 / (result.end - result.warmup)
    return result._annuity_factor() if basis is Basis.ANNUITY else 1.0


def _curve(
    ax: Axes,
    trace: Trace,
    scenario: Scenario,
    weight: Callable[[AccountKey], float],
    colour: str,
    name: str,
    plain: bool = False,
) -> None:
    start, end = scenario.time.warmup, trace.end
    if scenario.is_infinite:
        net_rate = scenario.money.discount_rate - scenario.money.highest_inflation
        end = min(end, scenario.end + math.log(scenario.time.tolerance / _FAINTEST) / net_rate)
        if end <= start:
            end = trace.end
    times = np.linspace(start, end, _POINTS)
    *values, total = _so_far(trace, np.append(times, trace.end), start, weight, plain)
    when = "in all" if trace.end >= scenario.end else f"by {trace.end:.4g} of {scenario.end:.4g}"
    which = ", one replication" if scenario.is_random else ""
    label = f"{name}{which}: {number(total)} {when}"
    ax.plot([start, *times], [0, *values], color=colour, label=label)


def _so_far(
    trace: Trace, times: Floats, origin: float, weight: Callable[[AccountKey], float], plain: bool
) -> Floats:
    steps, partial = np.zeros(len(times) + 1), np.zeros(len(times))
    for account in trace._accounts():
        price = account.price * _sign(account.key) * weight(account.key)
        if not price or not account.entries:
            continue
        priced = account._replace(price=price)
        if plain:
            priced = priced._replace(timing=1.0, growth=0.0)
        spans = np.searchsorted(times, np.array(priced.entries)[:, :2]).tolist()
        for entry, (first, last) in zip(priced.entries, spans, strict=True):
            steps[last] += priced.value(entry, origin)
            for index in range(first, last):
                partial[index] += priced.value(entry, origin, times[index])
    return np.cumsum(steps)[:-1] + partial


def _finish(ax: Axes, scenario: Scenario, counted: str) -> None:
    money = scenario.money
    what = "NPV of" if money.discount_rate or money.inflation else "undiscounted"
    ax.set(xlabel=time_label(scenario.time.unit), ylabel=f"{what} {counted} so far (money)")
    ax.margins(x=0.01)
    legend_above(ax, columns=1)

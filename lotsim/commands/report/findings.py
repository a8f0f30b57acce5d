"""Results put into words that a reader can act on."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from analytic import Claim
from lotsim.commands.report.sensitivity import STEP, Move, Sensitivity, fill_rate_of, values_of
from lotsim.commands.run.result import Run
from lotsim.commands.solve.result import Solution
from lotsim.commands.stress.notes import NoteKind
from lotsim.commands.stress.result import Stress, changes_at
from lotsim.commands.sweep.result import Sweep
from lotsim.commands.validate.result import Validation
from lotsim.outputs.tables import interval, number, numbers, percent, words
from sim import Estimate
from sim.statistics.estimates import estimate
from validation.stress.levels import Level, Performance
from validation.stress.study import AS_WRITTEN
from validation.stress.subjects import ScenarioPolicy
from validation.system import CLAIMED
from validation.verdicts import Verdict

_MOST_LISTED = 6


class Tone(StrEnum):
    """How good the news is, which sets a finding's colour on the page."""

    PLAIN = "plain"
    GOOD = "good"
    CAUTION = "caution"
    BAD = "bad"


@dataclass(frozen=True)
class Finding:
    """`lead` is one sentence that stands alone, and `detail` has the evidence and advice."""

    lead: str
    detail: str
    tone: Tone = Tone.PLAIN


def _shown(value: Estimate) -> str:
    return interval(value.mean, value.half_width)


def decisions(policy: Mapping[str, Any]) -> str:
    """A policy on one line, as in `Q = 200, r = 50`."""
    return ", ".join(f"{key} = {numbers(value, 5)}" for key, value in policy.items())


def of_validation(validation: Validation) -> Finding:
    """Whether the formula agrees with the simulation, and else its worst term."""
    compared = (*validation.terms, *validation.checks)
    doubted = [each for each in compared if each.verdict is validation.verdict]
    names = ", ".join(words(each.name) for each in doubted)
    totals = (
        f"The formula gives {number(validation.analytic)} and the simulation "
        f"{interval(validation.simulated, validation.half_width)}."
    )
    if validation.verdict is Verdict.INCONCLUSIVE:
        detail = f"The interval is too wide for {names}; ask for more --replications. {totals}"
        return Finding("The simulation cannot yet confirm the formula.", detail, Tone.CAUTION)
    if validation.verdict is Verdict.DIFFERS:
        worst = max(doubted, key=lambda each: abs(each.gap))
        detail = (
            f"The formula puts {words(worst.name)} at {number(worst.analytic)}, and the "
            f"simulation at {interval(worst.simulated, worst.half_width)} (a gap of "
            f"{percent(worst.gap, matters=True)}). In total, {totals[0].lower()}{totals[1:]} "
        )
        if validation._case.system.own_scenario:
            detail += "If the system is as you meant it, use the simulated values."
        else:
            detail += "Use the simulated values."
        return Finding(f"The formula differs from the simulation in {names}.", detail, Tone.BAD)
    loose = [
        f"{words(each.name)} ({each.claim})" for each in compared if each.claim is not Claim.EXACT
    ]
    if loose:
        detail = f"{totals} It is not meant to be exact in {', '.join(loose)}."
        lead = "The formula agrees with the simulation, but only as an approximation."
        return Finding(lead, f"{detail} The validation gives each gap.", Tone.GOOD)
    lead = "The formula agrees with the simulation in every term."
    # An audit may find an error elsewhere in the ranges.
    is_own = validation._case.system.is_own
    return Finding(f"At this policy, t{lead[1:]}" if is_own else lead, totals, Tone.GOOD)


def of_solution(solution: Solution) -> Finding:
    """The policy and its value by the formula, with any warnings."""
    model = solution._case.model
    which = "The formula's best policy" if solution.certain else "The best policy found"
    if not solution.optimal:
        which = "The given policy"
    elif solution._case.method == CLAIMED:
        which = "The stated policy"
    detail = f"By the formula, its {model.value_name} is {number(solution.value)}."
    doubts = "".join(f" Warning: {each.rstrip('.')}." for each in solution.warnings)
    tone = Tone.CAUTION if doubts else Tone.PLAIN
    lead = (
        f"{which} is {decisions(solution.policy)}." if solution.policy else "The policy is fixed."
    )
    return Finding(lead, detail + doubts, tone)


def of_run(run: Run, target: float, usual: Performance | None = None) -> Finding:
    """`usual` is the stress test's estimate for the scenario as written, which is more precise."""
    result, scenario = run.result, run.scenario
    value = estimate(values_of(result), result.confidence, random=scenario.is_random)
    rate = fill_rate_of(result)
    if usual:
        value, rate = usual.value, rate and usual.fill_rate.mean
    per = "" if scenario.is_discounted else f" per {scenario.time.unit}"
    lead = f"The {ScenarioPolicy(scenario).value_name} is {_shown(value)}{per}"
    lead += "." if rate is None else f", and {rate:.2%} of demand is served at once."
    short = [
        f"{name} ({run.stocks[name].fill_rate.mean:.2%})"
        for name, stock in scenario.stock.items()
        if stock.demand and run.stocks[name].fill_rate.mean < target
    ]
    said = ["That value allows for the stock at the ends of the run."] if usual else []
    if not result.is_stable:
        said.append("The system is not stable: these results hold for this horizon only.")
    if short:
        listed = ", ".join(short[:5]) + (f" and {len(short) - 5} more" if short[5:] else "")
        said.append(f"The fill rate is below {target * 100:g}% at {listed}.")
    elif rate is not None:
        said.append(f"Every stock with customers reaches a fill rate of {target * 100:g}%.")
    said.append("A scenario has no formula, so there is none to check.")
    tone = Tone.BAD if not result.is_stable else Tone.CAUTION if short else Tone.PLAIN
    return Finding(lead, " ".join(said), tone)


def of_sweep(sweep: Sweep) -> Finding:
    """The parameter that moves the value most, and by how much."""
    subject, by_parameter = sweep._subject, dict[str, list[dict[str, Any]]]()
    for row in sweep.rows[1:]:
        if row["feasible"]:
            by_parameter.setdefault(row["parameter"], []).append(row)
    if not by_parameter:
        return Finding("No change of a parameter was feasible.", "", Tone.CAUTION)

    def swing(name: str) -> float:
        values = [row["value"] for row in (sweep.rows[0], *by_parameter[name])]
        return float(max(values) - min(values))

    first, *rest = sorted(by_parameter, key=swing, reverse=True)
    moves = " and ".join(
        f"by {percent(row['change'])} at {number(row['setting'], 5)}" for row in by_parameter[first]
    )
    how = "With the policy held" if subject.fixed else "With the policy solved again"
    detail = f"{how}, the {subject.measure} changes {moves}."
    if len(rest) > 1:
        detail += f" Next come {' and '.join(rest[:2])}."
    if sweep.infeasible:
        detail += f" Infeasible changes ({sweep.infeasible}) are not ranked."
    return Finding(f"The result depends most on the parameter {first}.", detail)


def of_sensitivity(sensitivity: Sensitivity) -> Finding:
    """The input that moves a scenario's value most, and by how much."""

    def told(move: Move) -> str:
        change = f"by {_shown(move.change)}" if move.change else "in a way that was not simulated"
        return f"{change} if that is {STEP:.0%} {'higher' if move.factor > 1 else 'lower'}"

    first, *rest = sensitivity.swings
    if not first.size:
        return Finding("No input that was tried moves the result.", "")
    detail = (
        f"Under the same policy, the {sensitivity.value_name} changes {told(first.lowered)}, "
        f"and {told(first.raised)}."
    )
    others = [each.raised.input for each in rest[:2] if each.size]
    if len(others) > 1:
        detail += f" Next come {' and '.join(others)}."
    return Finding(f"The result depends most on {first.raised.input}.", detail)


def of_stress(stress: Stress) -> list[Finding]:
    """Where the policy fails, and then each better policy in a finding of its own."""
    target = f"{stress.fill_rate * 100:g}%"
    level = next((each for each in stress.levels if each.level == stress.fails_at), None)
    if level is None:
        level, tone = stress.levels[-1], Tone.GOOD
        lead = f"The policy keeps a fill rate of {target} at every level of variability tried."
    else:
        lead, tone = f"The policy misses a fill rate of {target} {_when(level)}.", Tone.CAUTION
    rate = level.given.fill_rate
    where = "There" if tone is Tone.CAUTION else f"Even {_when(level)},"
    detail = (
        f"{where} it serves {rate.mean:.2%} of demand at once, and the {stress.value_name} is "
        f"{_shown(level.given.value)}."
    )
    if rate.low < stress.fill_rate < rate.high:
        detail += " That fill rate is within its margin of error of the target."
    # Without these, neither the cv nor the value can be read rightly.
    kinds = (NoteKind.MEANING_OF_CV, NoteKind.UNPRICED_SHORTAGES)
    detail += "".join(f" {note.text}" for note in stress._notes if note.kind in kinds)
    advice = _retuning(stress, level)
    if level.tuned and not advice:
        detail += " Re-tuning found no clearly better policy."
    first = stress.levels[0]
    gains = (
        first is not level and first.level == AS_WRITTEN and first.saving and first.saving.low > 0
    )
    found = (_retuning(stress, first) if gains else None, Finding(lead, detail, tone), advice)
    return [each for each in found if each]


def _when(level: Level, briefly: bool = False) -> str:
    if isinstance(level.level, str):
        return f"with demand {level.level}"
    if not level.level:
        return "with steady demand"
    if briefly:
        return f"at cv {level.level:.4g}"
    return f"when demand varies by {level.level:.0%} of its mean (cv {level.level:.4g})"


def _retuning(stress: Stress, level: Level) -> Finding | None:
    tuned, saving, changes = level.tuned, level.saving, changes_at(level)
    if not (tuned and saving and changes):
        return None
    clear = abs(saving.mean) > max(saving.half_width, 1e-7 * abs(tuned.value.mean))
    before, after = level.given.fill_rate, tuned.fill_rate
    fixes = before.mean < stress.fill_rate and after.mean >= min(stress.fill_rate, before.high)
    if not (fixes or (clear and saving.mean > 0)):
        return None
    amount = interval(abs(saving.mean), saving.half_width, 4)
    money = f"gains {amount}" if saving.mean > 0 else f"costs {amount} more"
    when = _when(level, briefly=True)
    lead = (
        f"{when[0].upper()}{when[1:]}, a re-tuned policy serves {after.mean:.2%} of demand at once "
        f"and {money if clear else 'is worth about the same'}."
    )
    digits = 10 if level._on_a_jump else 4  # Fewer could land on the wrong side of a price break.
    moves = [
        f"{key} from {numbers(a, 4)} to {numbers(b, digits)}" for key, (a, b) in changes.items()
    ]
    if len(moves) > _MOST_LISTED:
        lines = [f"It changes {len(moves)} values; the stress test lists them."]
    else:
        lines = [f"Change {each}." for each in moves]
    is_short = after.mean < stress.fill_rate
    if is_short and stress.held_to_target:
        return Finding(lead, "\n".join([*lines, "It still misses the target."]), Tone.CAUTION)
    if is_short:
        lines.append(f"To meet the target too, add --fill-rate {stress.fill_rate:g}.")
    return Finding(lead, "\n".join(lines))

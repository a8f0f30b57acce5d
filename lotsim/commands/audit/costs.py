"""What an error costs, in words."""

from collections.abc import Iterator

from lotsim.outputs.tables import interval, number
from validation.audit.regret import Loss, Regret
from validation.audit.sentences import rounded, unusual
from validation.ranges import Point

_MOST_LISTED = 12


def share_lost(loss: Loss) -> str:
    """As a percentage, to three digits."""
    return f"{100 * loss.share:.3g}%" if loss.share >= 1e-6 else "less than 0.0001%"


def advice_of(regret: Regret) -> str:
    """Whose optimum was followed, in words for a sentence."""
    return "the stated optimum" if regret.is_claimed else "the formula's optimum"


def costs_in_words(regret: Regret, usual: Point) -> Iterator[str]:
    """A paragraph on the loss at the example, and one on the worst if that is elsewhere."""
    if regret.example:
        yield f"At the example, {_told(regret.example, regret)}"
    else:
        yield "At the example, the formula gives no policy that can be simulated."
    worst = regret.worst
    if worst and worst is not regret.example:
        changed = unusual(worst.parameters, usual)
        where = f", which has {rounded(changed)}" if 0 < len(changed) <= _MOST_LISTED else ""
        yield f"At the worst of {regret.instances} instances tried{where}, {_told(worst, regret)}"
    elif regret.instances > 1:
        yield f"That is the worst of {regret.instances} instances tried."


def _told(loss: Loss, regret: Regret) -> str:
    advice = f"{advice_of(regret)} is {rounded(loss.by_formula)}"
    if not loss.loss.mean:
        return f"{advice}. No better policy was found by simulation, so following it loses nothing."
    followed = "the stated optimum" if regret.is_claimed else "the formula"
    amount = interval(loss.loss.mean, loss.loss.half_width, 4)
    doubt = " That is within the simulation's margin of error." if loss.loss.low <= 0 else ""
    return (
        f"{advice}, with a simulated value of {number(loss.by_formula_value)}. The optimum by "
        f"simulation is {rounded(loss.by_simulation)}, with "
        f"{number(loss.by_simulation_value)}. Following {followed} loses {amount}, or "
        f"{share_lost(loss)}.{doubt}"
    )

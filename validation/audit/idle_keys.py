"""Keys of a user's scenario that change nothing: without them, the cash is the same."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from pydantic import ValidationError

from sim import ScenarioError
from sim.scenario.supply import Production
from sim.scenario.table import ScenarioTable
from validation.audit.reruns import Reruns
from validation.description.keys import Path, by_key, default_of, entries_of, with_values

# These name a thing, say how a run starts or how service is counted, or only state a rule.
_NEVER_IDLE = frozenset(
    {
        *("name", "party", "paid_by", "kind", "dist", "time", "processes", "source", "inputs"),
        *("initial", "start", "on_the_way", "service_cycle", "at_once", "inputs_due"),
        *("shortage", "partial_shipments", "machine"),
    }
)
_PARTS = frozenset({"stock", "money", "demand", "supply", "production", "policy"})


class IdleKey(NamedTuple):
    """A key, or a whole table, that moved no compared cash at so many `points`."""

    key: str
    points: int


def idle_keys(reruns: Reruns) -> list[IdleKey]:
    """Most keys show their effect at a glance. Only the others are tried at further points."""
    if len(reruns.points) < reruns.needed:
        return []
    scenario = reruns.experiment(0).scenario
    suspects, acting = by_key(scenario, _optional(scenario, ())), list[str]()
    for key, paths in reversed(list(suspects.items())):
        has_acting_part = any(each.startswith(f"{key}.") for each in acting)
        if has_acting_part or reruns.is_spent or _acts(reruns, 0, paths, glance=True):
            acting.append(key)
            del suspects[key]
    tried = 0
    while suspects and tried < len(reruns.points) and not reruns.is_spent:
        suspects = {key: e for key, e in suspects.items() if not _acts(reruns, tried, e)}
        tried += 1
    if tried < reruns.needed or not reruns.saw_all_cash():
        return []
    outermost = (key for key in suspects if not any(key.startswith(f"{e}.") for e in suspects))
    return [IdleKey(key, tried) for key in outermost]


def _acts(reruns: Reruns, place: int, paths: Sequence[Path], glance: bool = False) -> bool:
    """So does a key that the scenario cannot do without, and a price of cash that is left out."""
    try:
        changed = with_values(reruns.experiment(place).scenario, dict.fromkeys(paths))
        before, after = reruns.pair(place, changed, glance)
    except (ValidationError, ScenarioError):
        return True
    return bool(after.moved_from(before)) or after.left_out != before.left_out


def _optional(value: Any, path: Path) -> Iterator[Path]:
    """The keys that were written and could be left out, each table before its own keys."""
    for step, each in entries_of(value):
        if isinstance(value, ScenarioTable):
            if step in _NEVER_IDLE or each == default_of(value, step) or _takes_turns(value, step):
                continue
            is_needed = step in _PARTS or type(value).model_fields[step].is_required()
        else:
            is_needed = isinstance(value, tuple) or path == ("stock",) or not each
        # The entries of a dictionary are tried one by one.
        if not (is_needed or isinstance(each, dict)):
            yield (*path, step)
        yield from _optional(each, (*path, step))


def _takes_turns(table: ScenarioTable, key: str) -> bool:
    """On a shared machine, a setup's time limits the policies even where it costs nothing."""
    return isinstance(table, Production) and key == "setup_time" and bool(table.machine)

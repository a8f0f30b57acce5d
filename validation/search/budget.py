"""How many replications a search gets, unless its user says."""

from collections.abc import Sequence

from sim import Scenario
from sim.replications.budget import affordable
from validation.search.stages import MANY

# A search of up to so many values takes about so many seconds of one core. More take longer.
_USUAL_VALUES, _SECONDS = 3, 4.0
_FEWEST, _FEWEST_A_VALUE, _MOST = 120, 60, 10_000


def affordable_in_search(scenarios: Sequence[Scenario], values: int, searches: int = 1) -> float:
    """The replications that fit in the time of one of a job's `searches`, of so many values."""
    growth = max(values / _USUAL_VALUES, 1)
    return affordable(scenarios, _SECONDS * searches, growth / searches)


def search_budget(scenarios: Sequence[Scenario], values: int, searches: int = 1) -> int:
    """What a search can afford, but no fewer replications than it needs to get anywhere."""
    fewest = _FEWEST if values < MANY else _FEWEST_A_VALUE * values
    return min(max(int(affordable_in_search(scenarios, values, searches)), fewest), _MOST)

"""The descriptions of the parameters that public functions share, written once."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_SHARED = {
    "source": "A scenario or a model: a file's path, a built-in name, a `sim.Scenario`, or the "
    "contents of a file as a dictionary.",
    "model": "A model file's path, a built-in model's name, or the contents of a model file as a "
    "dictionary.",
    "overrides": 'Values to change, by dotted key, such as {"time.horizon": 10} for a scenario or '
    '{"order_cost": 40} for a model.',
    "policy": 'Values of the policy, such as {"quantity": 200}. With none, a model follows its '
    "optimum.",
    "form": "Which of the model's formulas to use; by default, its first. `lotsim.models` lists "
    "them.",
    "method": "Which of the form's solvers to use; by default, its first.",
    "shortage_cost": "In a stress test, the cost per unit that is not served at once.",
    "backorder_cost": "In a stress test, the cost per unit waiting per unit of time.",
    "tune": "Whether to search for a better policy at each level of the stress test.",
    "horizon_ends": "Whether a scenario's horizon is a real end, as of one season, so that what "
    "is left there is worth nothing. By default, policies are judged over the long run.",
    "replications": "How many independent runs to make. By default, lotsim chooses.",
    "precision": "Add replications until the half-width of the interval is at most this share of "
    "the estimate, such as 0.005.",
    "tolerance": "How far a term may be off, as a share. By default 1e-9, or 0.01 if it is random.",
    "seed": "The seed of all random numbers. The same seed gives the same result.",
    "confidence": "The level of the intervals, such as 0.95.",
    "engine": '"simpy", "compiled", or "auto" for the faster of the two. Their results agree.',
    "workers": "How many local processes to use. By default, a long job uses every core.",
    "scheduler": "The address of a Dask scheduler to send the work to, in place of `workers`.",
    "progress": "A function that is told the share of the work that is done, from 0 to 1.",
    "ax": "The Matplotlib axes to draw on. By default, a new figure is made.",
}


def with_shared_parameters(function: Function) -> Function:
    """Complete a docstring's "Args" with the shared parameters that it does not describe itself."""
    if function.__doc__ is None:  # Python's -OO drops docstrings.
        return function
    opening, _, rest = inspect.cleandoc(function.__doc__).partition("\n\nReturns:")
    summary, _, own = opening.partition("\n\nArgs:")
    entries = {each.partition(":")[0].lstrip("*"): each for each in _entries(own)}
    lines = (
        textwrap.fill(
            entries.get(name) or f"{name}: {_SHARED[name]}",
            width=92,
            initial_indent=" " * 4,
            subsequent_indent=" " * 8,
        )
        for name in inspect.signature(function).parameters
    )
    function.__doc__ = "\n".join([summary, "", "Args:", *lines, "", f"Returns:{rest}"])
    return function


def _entries(text: str) -> list[str]:
    return [" ".join(each.split()) for each in re.split(r"\n    (?=\S)", text) if each]

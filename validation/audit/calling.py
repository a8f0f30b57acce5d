"""Calling a user's functions, and saying where they failed."""

import inspect
import traceback
from collections.abc import Callable, Sequence
from typing import Any

from pydantic import ValidationError

from analytic import ModelError
from sim.errors import nearest
from validation.ranges import Point

Function = Callable[..., Any]


class Values(dict[str, Any]):
    """A point, whose values can also be read as attributes."""

    def __getattribute__(self, name: str) -> Any:
        return self[name] if name in self else super().__getattribute__(name)


def explain(error: Exception, function: Function) -> str:
    """An exception in a user's code, with the last line of that code which it passed through."""
    if isinstance(error, ValidationError):
        fault = error.errors()[0]
        reason = "no such key" if fault["type"] == "extra_forbidden" else fault["msg"]
        text = ": ".join(filter(None, [".".join(map(str, fault["loc"])), reason]))
    else:
        text = f"{type(error).__name__}: {error}"
    file = getattr(getattr(function, "__code__", None), "co_filename", None)
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    return f"{text} (line {lines[-1]})" if lines else text


def caller(role: str, function: Any, known: Sequence[str]) -> Callable[[Point], Any]:
    """Functions take the values that they name, or else all of them in one argument."""
    if not callable(function):
        raise ModelError(f"{role}: {function!r} is not a function; define one")
    arguments = inspect.signature(function).parameters.values()
    everything = any(each.kind is each.VAR_KEYWORD for each in arguments)
    named = [each for each in arguments if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)]
    unknown = [e.name for e in named if e.name not in known and e.default is e.empty]
    if unknown and len(named) == 1 and not everything:
        return lambda point: function(Values(point))
    if unknown:
        near = nearest(unknown[0], known)
        fix = f"did you mean '{near}'?" if near else "add it to ranges"
        raise ModelError(f"{role}: its argument '{unknown[0]}' has no range; {fix}")
    wanted = [each.name for each in named if each.name in known]
    return lambda point: function(**(point if everything else {key: point[key] for key in wanted}))

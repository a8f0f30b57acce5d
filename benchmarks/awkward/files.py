"""A catalogue file as another author might have written it. Its formula stays right."""

import copy
import random
import re
import tomllib
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.awkward.units import PRICES, SALES, factor
from lotsim.inputs.sources import case_from, read
from validation.systems.registry import CATALOGUE

Data = dict[str, Any]
KINDS = ("no ranges", "other units", "large prices", "a zero", "near a limit")
# From years and units: to hours and thousands, to centuries and grams, and to days.
_UNITS = ((8760.0, 1e-3), (0.01, 1e6), (365.0, 1.0))
_LARGE, _NEAR = 1e6, 1e-4


def awkward(model: str, kind: str, lot: random.Random) -> tuple[Data, str]:
    """The file's contents, and what was changed in words. No parameter has a range."""
    data = tomllib.loads((CATALOGUE / f"{model}.toml").read_text())
    for key in ("forms", "printed"):
        data.pop(key, None)
    for each in data["parameters"].values():
        each.pop("range", None)
    if kind == "other units":
        return _in_units(model, data, *lot.choice(_UNITS))
    if kind == "large prices":
        return _with_large_prices(model, data)
    if kind == "no ranges":
        return data, ""
    options = list(_zeros(data) if kind == "a zero" else _limits(data))
    name, value = lot.choice(options)
    return _with(data, name, value), f"{name} = {value}"


def _values(data: Data) -> Data:
    return {name: each["value"] for name, each in data["parameters"].items()}


def _times(value: Any, times: float) -> Any:
    return value if times == 1 else np.multiply(value, float(times)).tolist()


def _with(data: Data, name: str, value: Any) -> Data:
    changed = copy.deepcopy(data)
    changed["parameters"][name]["value"] = value
    return changed


def _in_units(model: str, data: Data, time: float, goods: float) -> tuple[Data, str]:
    values = _values(data)
    for table, key in (("parameters", "value"), ("decisions", "range")):
        for name, each in data[table].items():
            each[key] = _times(each[key], factor(model, name, time, goods, values))
    return data, f"times × {time:g}, quantities × {goods:g}"


def _with_large_prices(model: str, data: Data) -> tuple[Data, str]:
    """A model with no price gets one, and a term for its revenue."""
    prices = [name for name in PRICES if name in data["parameters"]]
    for name in prices:
        data = _with(data, name, _times(_values(data)[name], _LARGE))
    if not prices:
        data["parameters"]["price"] = {"value": 100 * _LARGE}
        data["formula"]["revenue"] = f"price * ({SALES.get(model, 'D')})"
        for name, text in data.get("optimum", {}).items():
            # A sale that is lost, at the cost l, now loses its price too.
            data["optimum"][name] = re.sub(r"\bl\b", "(l + price)", text)
        for stock in data["stock"].values():
            stock.get("demand", {})["price"] = "price"
    return data, f"{', '.join(prices) or 'a new price'} × {_LARGE:g}"


def _is_possible(data: Data) -> bool:
    """Whether the file opens, and its system takes a policy from the middle of the ranges."""
    try:
        case = case_from(read(data))
        return case.system.allows(case.system.with_middle_policy(case))
    except ValueError:
        return False


def _replaced(value: Any, number: float) -> Any:
    """In a list, the last entry."""
    return [*value[:-1], number] if isinstance(value, list) else number


def _zeros(data: Data) -> Iterator[tuple[str, Any]]:
    for name, value in _values(data).items():
        zero = _replaced(value, 0.0)
        if _is_possible(_with(data, name, zero)) or "order" in data["decisions"]:
            yield name, zero


def _limits(data: Data) -> Iterator[tuple[str, Any]]:
    """Each parameter just inside the largest and the smallest value that the file takes."""
    for name, value in _values(data).items():
        own = float(value[-1] if isinstance(value, list) else value)

        def takes(number: float, name: str = name, value: Any = value) -> bool:
            return _is_possible(_with(data, name, _replaced(value, number)))

        for far in (0.0, 20 * own):
            inside = own
            if far and takes(far):
                continue
            for _ in range(20):
                middle = (inside + far) / 2
                inside, far = (middle, far) if takes(middle) else (inside, middle)
            yield name, _replaced(value, float(f"{inside + _NEAR * (own - inside):.8g}"))

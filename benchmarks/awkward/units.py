"""The unit of each number in the catalogue's files, apart from money."""

# With t for a unit of time and q for a unit of goods, as Python expressions of the parameters.
_RATE, _HOLDING = "q / t", "1 / (q * t)"
_USUAL = {
    **dict.fromkeys(("D", "P"), _RATE),
    **dict.fromkeys(("h", "hv", "hb", "ho", "hr", "hd", "p"), _HOLDING),
    **dict.fromkeys(("c", "cr", "d", "l", "s", "v", "ew", "prices"), "1 / q"),
    **dict.fromkeys(("T", "t1", "td", "H", "M", "mu", "setup_time"), "t"),
    **dict.fromkeys(("Q", "q", "W", "breaks"), "q"),
    **dict.fromkeys(("theta", "theta0", "delta", "ao", "ar", "i", "Ie", "Ic"), "1 / t"),
    **dict.fromkeys(("failure", "recovery", "f"), "1 / t"),
}
_OWN = {
    "ageing-holding": {"h": "1 / (q * t**gamma)"},
    "carbon": {"g": _HOLDING, "cap": "1 / t"},
    "credit-decay-inflation": {"a": _RATE, "b": "1 / t", "r": "1 / t"},
    "fresh-backlog-carbon": {"g": "1 / (q * t**2)"},
    "imperfect-quality": {"x": _RATE},
    "linear-trend": {"a": _RATE, "b": "q / t**2"},
    "preservation": {"x": "1 / t", "k": "t"},
    "priced-two-stores": {"a": _RATE, "b": "q**2 / t"},
    "ramp-demand": {"b": "q / t**2"},
    "stock-dependent": {"alpha": "q**(1 - beta) / t", "S": "q", "R": "q"},
    "trend-learning-inflation": {"a": _RATE, "b": "1 / t", "r": "1 / t"},
    # Its period is its unit of time.
    "wagner-whitin": {"D": "q", "h": "1 / q"},
    "weibull-eoq": {"alpha": "1 / t**beta"},
}

PRICES = ("c", "s", "v", "prices")
"""The names of what goods are bought and sold for."""
SALES = {
    "common-cycle": "sum(D[i], i, 1, N)",
    "eoq-disruptions": "Q / T",
    "joint-orders": "sum(D[i], i, 1, N)",
    "linear-trend": "a * H + b * H^2 / 2",
    "partial-backorders": "D * (F + beta * (1 - F))",
    "setup-learning": "D * H",
    "wagner-whitin": "sum(D[i], i, 1, N)",
}
"""What a model with no price sells, where that is not D."""


def factor(model: str, name: str, time: float, goods: float, parameters: dict) -> float:
    """What a number is multiplied by, if an old unit is `time` new ones, or `goods` new ones."""
    unit = _OWN.get(model, {}).get(name, _USUAL.get(name, "1"))
    return eval(unit, {}, parameters | {"t": time, "q": goods})

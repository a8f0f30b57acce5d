"""Small random networks that use every feature of the simulator together.

Round numbers make ties; awkward ones make rounding errors.
"""

import copy

from hypothesis import strategies as st

from sim import Scenario
from sim.compiled.coverage import uncovered

TIMES = st.sampled_from([1.0, 0.5, 2.0, 0.1, 0.2, 0.3, 1 / 3, 0.7, 1.4142135623730951])
QUANTITIES = st.sampled_from([1.0, 2.0, 5.0, 10.0, 3.0, 0.3, 0.7, 10 / 3, 7.389056])
RATES = st.sampled_from([1.0, 2.0, 4.0, 3.0, 0.3, 10 / 3, 2.718281828])
PRICES = st.sampled_from([1.0, 0.0, 2.5, 0.37])
LEVELS = st.just(0.0) | QUANTITIES
WAITS = st.just(0.0) | TIMES
PARTIES = st.sampled_from(["maker", "seller"])
FRACTIONS = st.sampled_from(
    [0.9, 0.5, {"dist": "uniform", "low": 0.6, "high": 1}, {"dist": "beta", "mean": 0.8, "sd": 0.1}]
)


def table(required=None, **optional):
    return st.fixed_dictionaries(required or {}, optional=optional)


def prices(*names):
    return dict.fromkeys(names, PRICES)


@st.composite
def amounts(draw, means, scalable):
    mean = draw(means)
    if draw(st.integers(0, 2)) < 2:
        return mean
    shapes = [
        {"dist": "discrete", "values": [0, mean, 2 * mean], "weights": [1, 2, 1]},
        {"dist": "uniform", "low": mean / 2, "high": 2 * mean},
        {"dist": "exponential", "mean": mean},
        {"dist": "normal", "mean": mean, "sd": mean},
        {"dist": "gamma", "mean": mean, "sd": mean / 2},
        {"dist": "triangular", "low": 0, "mode": mean, "high": 2 * mean},
    ]
    if not scalable:
        shapes += [{"dist": "poisson", "mean": mean}, {"dist": "lognormal", "mean": mean, "sd": 1}]
    return draw(st.sampled_from(shapes))


def outages(scalable):
    return table({"uptime": amounts(TIMES, scalable), "downtime": amounts(TIMES, scalable)})


@st.composite
def demands(draw, scalable):
    size = amounts(QUANTITIES, scalable)
    kinds = (
        table({"kind": st.just("constant"), "rate": RATES})
        | table({"kind": st.just("poisson"), "rate": RATES}, size=size)
        | table({"kind": st.just("periodic"), "period": TIMES}, size=size, spread=st.booleans())
    )
    shortages = [{}, {"shortage": "lost"}, {"shortage": "mixed", "backorder_fraction": 0.4}]
    costs = prices("backorder_cost", "shortage_cost", "lost_sale_cost", "price")
    return draw(kinds) | draw(st.sampled_from(shortages)) | draw(table(costs, start=TIMES))


def lanes(source, scalable):
    costs = prices(
        "order_cost", "unit_cost", "transport_cost", "transport_unit_cost", "transit_holding_cost"
    )
    if source != "outside":
        costs["transfer_price"] = PRICES
    return table(
        {"from": st.just(source), **costs},
        lead_time=amounts(TIMES, scalable),
        keep_order=st.booleans(),
        pay_on=st.sampled_from(["dispatch", "receipt"]),
        payment_delay=TIMES,
        paid_by=PARTIES,
        priority=st.sampled_from([1.0, -1.0]),
        good_fraction=st.just(1.0) | FRACTIONS,
        disruptions=st.none() | outages(scalable),
    )


@st.composite
def machines(draw, upstream, scalable):
    names = draw(st.lists(st.sampled_from(upstream), max_size=2, unique=True)) if upstream else []
    yields = st.sampled_from([1.0, 0.9, 0.5, 2.0])
    inputs = [{"from": name, "yield": draw(yields)} for name in names]
    return {"inputs": inputs} | draw(
        table(
            prices("setup_cost", "unit_cost"),
            rate=RATES | st.sampled_from([10.0, 25.0, 1e4, 1e9]),
            setup_time=amounts(WAITS.filter(bool), scalable),
            ship=st.sampled_from(["during", "after"]),
            good_fraction=st.just(1.0) | FRACTIONS,
            breakdowns=st.none() | outages(scalable),
        )
    )


@st.composite
def policies(draw, may_follow_each_unit):
    kind = draw(st.sampled_from(["rQ", "sS", "base-stock", "cycle", "joint"]))
    point, size = draw(LEVELS | st.just(-1.0)), draw(QUANTITIES)
    policy = {"kind": kind}
    if draw(st.integers(0, 2)) == 2:
        limit = QUANTITIES.map(lambda quantity: 3 * quantity)
        policy |= draw(
            table(
                start=TIMES, total_limit=limit, lots=st.integers(2, 3), delay=TIMES, spacing=TIMES
            )
        )
    if kind == "cycle":
        return policy | {"period": draw(TIMES), "quantity": size}
    policy |= draw(table(review_period=TIMES, position=st.just("echelon")))
    if kind == "rQ":
        return policy | {"reorder_point": point, "quantity": size}
    policy["order_up_to"] = point + size
    if kind != "base-stock":
        policy["reorder_point"] = point
    elif not may_follow_each_unit or "position" in policy or "lots" in policy:
        policy["review_period"] = draw(TIMES)
    return policy


@st.composite
def stocks(draw, upstream, scalable):
    cap = table({"level": LEVELS, "penalty": PRICES}, paid_by=PARTIES)
    rules = [{}, {"allocation": "priority"}, {"allocation": "proportional"}]
    rules += [{"partial_shipments": False}, {"allocation": "priority", "partial_shipments": False}]
    stock = draw(
        table(
            {"initial": LEVELS, "holding_cost": PRICES},
            demand=demands(scalable),
            party=PARTIES,
            anchor=TIMES,
            cap=cap,
        )
    ) | draw(st.sampled_from(rules))
    if draw(st.booleans()):
        suppliers = [draw(machines(upstream, scalable))]
        stock["production"] = suppliers[0]
    else:
        sources = st.sampled_from([*reversed(upstream), "outside"])
        names = draw(st.lists(sources, min_size=1, max_size=2))
        suppliers = stock["supply"] = [draw(lanes(name, scalable)) for name in names]
        if draw(st.booleans()):
            stock["sourcing"] = "first-available"
        elif draw(st.booleans()):
            for lane in suppliers:
                lane["share"] = draw(QUANTITIES)
    demand = stock.get("demand", {})
    if demand and draw(st.integers(0, 5)) == 5:
        stock["initial"] = -stock["initial"]
    flows = demand.get("kind") == "constant" or demand.get("spread")
    # Reordering each rejected fraction over several lanes would multiply orders without bound.
    multiplies = len(suppliers) > 1 and any("good_fraction" in each for each in suppliers)
    if draw(st.integers(0, 9)) < 9:
        stock["policy"] = draw(policies(not flows and not multiplies))
    return stock


@st.composite
def scenarios(draw, scalable=False):
    """A valid `Scenario` of one to four stocks, with no user code.

    `scalable` leaves out distributions whose draws do not scale exactly with their mean.
    """
    names = draw(st.permutations("abcd"))[: draw(st.sampled_from([1, 2, 2, 3, 3, 4]))]
    tables = {name: draw(stocks(names[:place], scalable)) for place, name in enumerate(names)}
    if "demand" not in tables[names[-1]]:
        last = tables[names[-1]]
        last["demand"] = draw(demands(scalable))
        if last.get("policy", {}).get("kind") == "base-stock":
            last["policy"].setdefault("review_period", 1.0)
    joint = [each["policy"] for each in tables.values() if "policy" in each]
    joint = [policy for policy in joint if policy["kind"] == "joint"]
    for policy in joint[1:]:
        policy.update(review_period=joint[0].get("review_period"), start=joint[0].get("start", 0))
    money = table(
        {"discount_rate": st.sampled_from([0.1, 0.0, 1.0])},
        inflation=st.sampled_from([0.1, -0.05, {"holding": 0.2, "default": 0.03}]),
        payment_delay=TIMES | table({"purchase": TIMES}, revenue=TIMES),
        anchor=TIMES,
    )
    return Scenario(
        time=draw(table({"horizon": st.sampled_from([6.0, 10.0, 12.3])}, warmup=TIMES)),
        money=draw(money),
        stock=tables,
        cash=draw(table(rent=table({"amount": PRICES, "rate": PRICES, "at": WAITS}))),
    )


WEEKS = [
    {"open": [1, 1, 0], "day": 0.5},
    {"open": [0, 1, 1, 1, 1, 1, 0], "day": 0.3, "holidays": [2, 9]},
    {"day": 1 / 3, "holidays": [1, 4], "repeat": 5},
]


def decays(released=False):
    slow = st.sampled_from([0.1, 0.5, 1.3])
    shapes = st.sampled_from([2.0, 2.2, 0.7, 1.0, 5.0])
    keys = {"issue": st.sampled_from(["oldest", "newest"]), "disposal_cost": PRICES}
    by_age = keys | ({} if released else {"units": st.just("whole"), "age_from": st.just("source")})
    weibull = {"kind": st.just("weibull"), "scale": slow, "shape": shapes}
    return (
        table({"kind": st.just("shelf-life"), "life": TIMES}, **by_age)
        | table({"kind": st.just("exponential"), "rate": slow}, **by_age)
        | table(weibull, **by_age)
        | table(weibull | {"clock": st.just("since-shipment")}, **keys)
    )


def _rules():
    """Keys under a stock, each by its path. A path through a list goes to the first entry."""
    orders = st.lists(table({"at": WAITS, "quantity": QUANTITIES}), min_size=1, max_size=2)
    breaks = table(
        {"breaks": st.just([0, 2, 5]), "prices": st.just([3, 2.5, 1])}, kind=st.just("incremental")
    )
    calendars = (
        "demand.calendar",
        "policy.calendar",
        "supply.calendar",
        "supply.dispatch_calendar",
    )
    return {
        "deterioration": decays(),
        "capacity": QUANTITIES,
        "service_cycle": st.sampled_from(["order", "review"]),
        **dict.fromkeys(("policy.minimum", "policy.multiple", "policy.maximum"), QUANTITIES),
        **dict.fromkeys(calendars, st.sampled_from("012")),
        "demand.patience": TIMES,
        "demand.backorder_by": st.just("customer"),
        "demand.at_once": st.just("same-instant"),
        "supply.unit_cost": breaks,
        "supply.on_the_way": orders,
        "supply.order_delay": TIMES,
        "supply.when_closed": st.just("skip"),
        "production.processing_time": amounts(TIMES, False),
        "production.inputs_due": st.just("order"),
    }


def _with_key(tables, name, path, value):
    """The tables with one more key; or as they were, if a scenario cannot have it there."""
    changed = copy.deepcopy(tables)
    place, (*inner, key) = changed["stock"][name], path.split(".")
    for each in inner:
        if not (place := place.get(each)):
            return tables
        place = place[0] if isinstance(place, tuple) else place
    place[key] = value
    if key.endswith("calendar"):
        changed.setdefault("calendar", {})[value] = WEEKS[int(value)]
    if key == "processing_time":
        place.pop("rate", None)
    try:
        Scenario(**changed)
    except ValueError:
        return tables
    return changed


@st.composite
def perishable_scenarios(draw):
    """Such a network in which stock decays, by the keys that curves can follow too."""
    tables = draw(scenarios()).model_dump(exclude_unset=True)
    for name in [*tables["stock"]][::-1]:
        tables = _with_key(tables, name, "deterioration", draw(decays(released=True)))
        if draw(st.booleans()):
            break
    return Scenario(**tables)


@st.composite
def ruled_scenarios(draw):
    """Such a network with decay, rules for orders, calendars and other conventions."""
    tables = draw(scenarios()).model_dump(exclude_unset=True)
    for name in tables["stock"]:
        for path, values in _rules().items():
            if draw(st.integers(0, 2)) == 2:
                changed = _with_key(tables, name, path, draw(values))
                tables = tables if uncovered(Scenario(**changed)) else changed
    return Scenario(**tables)


# Each key's dimension, as powers of time and of quantity.
_DIMENSIONS = {
    (1, 0): "horizon warmup anchor payment_delay start period lead_time uptime downtime "
    "setup_time review_period delay spacing at",
    (0, 1): "initial size level total_limit reorder_point order_up_to quantity",
    (-1, 0): "discount_rate inflation",
    (-1, 1): "rate",
    (0, -1): "shortage_cost lost_sale_cost price unit_cost transfer_price transport_unit_cost",
    (-1, -1): "holding_cost backorder_cost transit_holding_cost penalty",
}
_POWERS = {key: powers for powers, keys in _DIMENSIONS.items() for key in keys.split()}


def rescaled(scenario, time=1.0, quantity=1.0):
    """The same system in other units: durations times `time`, quantities times `quantity`."""

    def multiply(value, factor):
        if isinstance(value, dict):
            return {k: v if k == "weights" else multiply(v, factor) for k, v in value.items()}
        if isinstance(value, tuple):
            return tuple(multiply(each, factor) for each in value)
        return value * factor if isinstance(value, float) else value

    def convert(value):
        if isinstance(value, tuple):
            return tuple(map(convert, value))
        if not isinstance(value, dict):
            return value
        converted = {}
        for key, each in value.items():
            if key == "rate" and (value.get("kind") == "poisson" or "amount" in value):
                converted[key] = each / time
            elif key in _POWERS:
                of_time, of_quantity = _POWERS[key]
                converted[key] = multiply(each, time**of_time * quantity**of_quantity)
            else:
                converted[key] = convert(each)
        return converted

    return Scenario(**convert(scenario.model_dump()))

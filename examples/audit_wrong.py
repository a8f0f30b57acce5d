"""The system of audit_right.py, with a slip in the depot's holding term for the audit to find."""

from math import sqrt

ranges = {
    "demand": (200.0, 5000.0),
    "depot_order": (100.0, 900.0),
    "shop_order": (10.0, 80.0),
    "depot_rate": (0.5, 4.0),
    "shop_rate": (2.0, 9.0),
    "lot": (20.0, 600.0),
    "n": (1, 6),  # Both ends are whole, so every value is.
}


def constraints(p):
    """Optional: which points of the ranges make sense. The audit draws only those."""
    return p.shop_rate > p.depot_rate


def formula(p):
    """The cost per unit of time, term by term, at the point `p`."""
    return {
        "depot_ordering": p.depot_order * p.demand / (p.n * p.lot),
        "shop_ordering": p.shop_order * p.demand / p.lot,
        "depot_holding": p.depot_rate * (p.n - 1) * p.lot,
        "shop_holding": p.shop_rate * p.lot / 2,
    }


def scenario(p):
    """A dictionary shaped like a scenario file, or a `sim.Scenario`."""
    depot = {
        "holding_cost": p.depot_rate,
        "supply": {"order_cost": p.depot_order},
        # Order only once the shop has asked for a lot that is not there.
        "policy": {"kind": "rQ", "reorder_point": -p.lot, "quantity": p.n * p.lot},
    }
    shop = {
        "holding_cost": p.shop_rate,
        "demand": {"kind": "constant", "rate": p.demand},
        "supply": {"from": "depot", "order_cost": p.shop_order},
        "policy": {"kind": "rQ", "reorder_point": 0, "quantity": p.lot},
    }
    whole_cycles = 3 * p.n * p.lot / p.demand
    return {"time": {"horizon": whole_cycles}, "stock": {"depot": depot, "shop": shop}}


def optimum(p):
    """Optional: the best lot for a given n."""
    fixed = p.depot_order / p.n + p.shop_order
    return {"lot": sqrt(2 * p.demand * fixed / (p.depot_rate * (p.n - 1) + p.shop_rate))}

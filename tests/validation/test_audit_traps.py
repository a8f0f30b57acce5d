"""What could lead an audit to pass a wrong formula, or to accuse a right one."""

import math
import random
import sys

import pytest

import lotsim
from tests.sim.building import cycle, poisson, reorder, steady
from validation import Cash
from validation.audit import explanations
from validation.audit.patterns import Pattern

EOQ = {"D": (500.0, 5000.0), "K": (20.0, 200.0), "h": (0.5, 4.0), "Q": (50.0, 800.0)}


def eoq(p):
    return {"ordering": p.K * p.D / p.Q, "holding": p.h * p.Q / 2}


def shop(p, horizon=None, processes=(), **changes):
    stock = {"holding_cost": p.h, "demand": steady(p.D), "supply": {"order_cost": p.K}}
    stock |= {"policy": reorder(0, p.Q)} | changes
    time = {"horizon": horizon or 3 * p.Q / p.D}
    return {"time": time, "processes": processes, "stock": {"shop": stock}}


def off(factor):
    return lambda p: eoq(p) | {"holding": factor * eoq(p)["holding"]}


def plain(p):
    return shop(p)


def audit(formula, scenario, ranges=EOQ, points=12, **options):
    return lotsim.audit(formula, scenario, ranges, points=points, workers=1, **options)


def said(result):
    return " ".join(str(result).split())


def test_python_that_is_the_same_every_time_is_held_to_nine_digits():
    def ruled(p):
        return shop(p, policy={"kind": "custom", "rule": lambda _: p.Q, "reorder_point": 0})

    wrong = audit(off(1.009), ruled)
    assert (wrong.verdict, wrong.findings["holding"].tolerance) == ("differs", 1e-9)
    assert lotsim.audit(eoq, ruled, EOQ, workers=1).points == 200
    assert audit(eoq, ruled).verdict == "agrees"


def test_so_is_a_distribution_with_no_spread():
    def fixed(p):
        return shop(p, supply={"order_cost": p.K, "lead_time": {"dist": "discrete", "values": [0]}})

    assert [audit(off(each), fixed).verdict for each in (1, 1.009)] == ["agrees", "differs"]


@pytest.mark.parametrize("source", ["its stream", "its own generator", "a rare event"])
def test_python_that_draws_is_random(source):
    own = random.Random(0)

    def fees(run):
        share = own.random() if source == "its own generator" else run.stream("fees").random()
        run.pay(1 + (share < 1e-9 if source == "a rare event" else (share - 0.5) / 100), "fees")
        yield run.env.timeout(0)

    def formula(p):
        return eoq(p) | {"fees": (1 + 1e-9) * p.D / (3 * p.Q)}

    found = audit(formula, lambda p: shop(p, processes=(fees,)), points=3)
    assert (found.verdict, found.findings["fees"].tolerance) == ("agrees", 0.01)


def test_a_total_includes_what_a_process_pays():
    def scenario(p):
        def screen(run):
            while True:
                run.pay(40, "screening", stock="shop")
                yield run.env.timeout(p.Q / p.D)

        return shop(p, processes=(screen,))

    assert audit(lambda p: sum(eoq(p).values()) + 40 * p.D / p.Q, scenario).verdict == "agrees"
    forgetful = audit(lambda p: sum(eoq(p).values()), scenario)
    assert "the simulated screening" in forgetful.findings["total"].pattern


AUDIT_FILE = """
{imports}
ranges = dict(D=(500.0, 5000.0), Q=(50.0, 800.0))
def formula(D, Q):
    {inside}
    return {{"holding": {call}(Q)}}
def scenario(D, Q):
    policy = dict(kind="rQ", reorder_point=0, quantity=Q)
    shop = dict(holding_cost=1, demand=dict(kind="constant", rate=D), policy=policy)
    return dict(time=dict(horizon=Q / D), stock=dict(shop=shop))
"""
IMPORTS = {
    "at the top": ("costs.py", "import costs", "", "costs.holding"),
    "in the function": ("costs.py", "", "import costs", "costs.holding"),
    "from a package": ("costs/kept.py", "from costs.kept import holding", "", "holding"),
}


def write_audit(folder, how, divisor):
    helper, imports, inside, call = IMPORTS[how]
    (folder / helper).parent.mkdir(parents=True, exist_ok=True)
    (folder / helper).write_text(f"def holding(lot):\n    return lot / {divisor}\n")
    (folder / "mine.py").write_text(AUDIT_FILE.format(imports=imports, inside=inside, call=call))
    return folder / "mine.py"


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("how", IMPORTS)
def test_each_audit_file_has_its_own_modules(tmp_path, how, workers):
    path = list(sys.path)
    # The third is the first again, after an edit.
    verdicts = [
        lotsim.audit(write_audit(tmp_path / name, how, divisor), points=4, workers=workers).verdict
        for name, divisor in (("a", 2), ("b", 1), ("a", 3))
    ]
    assert verdicts == ["agrees", "differs", "differs"]
    assert ("costs" in sys.modules, sys.path) == (False, path)


def test_a_namesake_that_is_already_imported_is_neither_used_nor_lost(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "costs", math)
    assert lotsim.audit(write_audit(tmp_path, "at the top", 2), points=2).verdict == "agrees"
    assert sys.modules["costs"] is math


BREAK = EOQ | {"c": (10.0, 12.0), "cut": (9.0, 9.9), "B": (100.0, 900.0), "Q": (50.0, 1500.0)}


@pytest.mark.study
@pytest.mark.parametrize("seed", range(6))
def test_an_optimum_that_misses_a_price_break_is_found_with_any_seed(seed):
    def price(p, lot):
        return p.c if lot < p.B else p.cut

    def total(p, lot):
        return p.K * p.D / lot + p.h * lot / 2 + price(p, lot) * p.D

    def verdict(candidates):
        def optimum(p):
            return {"Q": min(candidates(p), key=lambda lot: total(p, lot))}

        def scenario(p):
            return shop(p, supply={"order_cost": p.K, "unit_cost": price(p, p.Q)})

        # The break is seldom above the economic lot here.
        ranges = BREAK | {"B": (100.0, 200.0)}
        return audit(
            lambda p: total(p, p.Q), scenario, ranges, points=4, optimum=optimum, seed=seed
        ).verdict

    def economic(p):
        return math.sqrt(2 * p.K * p.D / p.h)

    assert verdict(lambda p: [economic(p)]) == "differs"
    assert verdict(lambda p: [economic(p), p.B]) == "agrees"


def test_an_optimum_that_ignores_a_real_constraint_differs():
    def best(p):
        return {"Q": math.sqrt(2 * p.K * p.D / p.h)}

    assert audit(eoq, plain, optimum=best, constraints=lambda p: p.Q <= 700).verdict == "differs"
    trimmed = audit(eoq, plain, optimum=best, constraints=lambda p: p.Q <= 1700)
    assert (trimmed.verdict, "constraints forbid it" in said(trimmed)) == ("agrees", True)


def test_a_shortage_that_nothing_prices_is_no_agreement():
    def verdict(**prices):
        def scenario(p):
            supply = {"order_cost": p.K, "good_fraction": p.g}
            demand = steady(p.D, shortage="lost", **prices)
            return shop(p, demand=demand, supply=supply, policy=cycle(p.Q / p.D, p.Q))

        def formula(p):
            return {"ordering": p.K * p.D / p.Q, "holding": p.h * p.g**2 * p.Q / 2}

        return audit(formula, scenario, EOQ | {"g": (0.5, 0.9)})

    assert verdict().verdict == "inconclusive"
    assert (
        "shortage at 'shop' that nothing prices: 10% to 50%" in verdict().to_dict()["warnings"][0]
    )
    assert verdict(shortage_cost=0).verdict == "agrees"


@pytest.mark.parametrize("horizon", [100, 0.7])
def test_a_horizon_that_is_not_whole_cycles_accuses_no_one_and_hides_no_error(horizon):
    def best(p):
        return {"Q": math.sqrt(2 * p.K * p.D / p.h)}

    right = audit(eoq, lambda p: shop(p, horizon), optimum=best)
    assert right.verdict == "inconclusive"
    assert "not a whole number of cycles" in said(right)
    wrong = audit(off(1.05), lambda p: shop(p, horizon))
    assert [each.verdict for each in wrong.findings.values()] == ["inconclusive", "differs"]


def test_a_formula_for_that_very_horizon_still_agrees():
    def ordering(p):
        return {"ordering": p.K * math.ceil(0.7 * p.D / p.Q - 1e-9) / 0.7}

    assert audit(ordering, lambda p: shop(p, 0.7, holding_cost=0)).verdict == "agrees"


def test_a_random_run_that_is_too_short_accuses_no_one():
    def scenario(p):
        return shop(
            p, horizon=4 * 20 / p.D, demand=poisson(p.D), policy=reorder(0, 20), holding_cost=0
        )

    ranges = EOQ | {"Q": 20}
    right = audit(lambda p: {"ordering": p.K * p.D / 20}, scenario, ranges, points=2, budget=400)
    assert (right.verdict, "did not settle" in said(right)) == ("inconclusive", True)


def test_a_term_is_not_explained_by_itself():
    """The economic lot under supply outages (Berk and Arreola-Risa, 1994), less a factor D."""

    def formula(p):
        waits = p.fails / (p.fails + 10) * -math.expm1(-(p.fails + 10) * p.Q / p.D) / 10
        return {"lost_sale": p.loss * waits / (p.Q / p.D + waits)}

    def scenario(p):
        spells = {"uptime": 1 / p.fails, "downtime": 0.1}
        outages = {key: {"dist": "exponential", "mean": mean} for key, mean in spells.items()}
        demand = steady(p.D, shortage="lost", lost_sale_cost=p.loss)
        return shop(p, 2000 * p.Q / p.D, demand=demand, supply={"disruptions": outages})

    ranges = {"D": (500.0, 1500.0), "Q": (100.0, 600.0), "loss": (2.0, 8.0), "fails": (1.0, 3.0)}
    found = audit(formula, scenario, ranges | {"K": 0, "h": 0}, points=8, engine="compiled")
    assert found.findings["lost_sale"].pattern.endswith("simulation × 1 / D")


@pytest.mark.parametrize("seed", range(6))
def test_a_forgotten_case_is_placed_rightly_from_few_points(seed):
    """Goyal's interest earned, without its case for a cycle shorter than the credit."""

    def scenario(p):
        takings = p.D * min(p.M, p.T)
        banked = {"kind": "periodic", "period": p.T, "size": takings, "start": p.M}
        till = {"holding_cost": p.i, "production": {"rate": p.D}, "demand": banked}
        warmup = (p.M // p.T + 2) * p.T
        time = {"warmup": warmup, "horizon": warmup + 3 * p.T}
        return {"time": time, "stock": {"till": till | {"policy": cycle(p.T, takings)}}}

    ranges = {"D": (500.0, 5000.0), "i": (0.1, 5.0), "M": (0.02, 0.3), "T": (0.05, 0.5)}
    found = audit(
        lambda p: {"earned": p.i * p.D * p.M**2 / (2 * p.T)},
        scenario,
        ranges,
        points=20,
        seed=seed,
        terms={"earned": Cash("holding")},
    )
    assert found.findings["earned"].region == "T < M"


def test_a_corner_where_the_error_vanishes_does_not_hide_its_region():
    def formula(p):
        return sum(eoq(p).values()) + (p.F - p.h) * (p.Q - p.W) ** 2 / (2 * p.Q)

    ranges = EOQ | {"h": (0.5, 3.0), "F": (3.0, 8.0), "W": (50.0, 400.0)}
    found = audit(formula, lambda p: shop(p, cap={"level": p.W, "penalty": p.F - p.h}), ranges, 200)
    assert found.findings["total"].region == "Q < W"


def test_a_region_that_only_fits_the_first_points_is_not_stated():
    def scattered(p):
        return off(2 if math.sin(1e3 * p.D * p.K) > 0.4 else 1)(p)

    regions = {
        audit(scattered, plain, points=6, seed=s).findings["holding"].region for s in range(8)
    }
    assert regions == {None}


def test_nor_is_a_pattern_that_changes_with_each_point(monkeypatch):
    monkeypatch.setattr(
        explanations.patterns, "describe", lambda seen: Pattern(str(len(seen.claimed)))
    )
    assert audit(off(2), plain).findings["holding"].pattern is None

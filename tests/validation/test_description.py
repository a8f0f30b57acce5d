"""The read-back of a system: it knows every key, and its figures come from the run."""

import json
import math
from pathlib import Path
from string import Formatter

import pytest
from pydantic import ValidationError

import lotsim
from lotsim.inputs.description import description_of_run
from sim import Scenario
from sim.scenario.parameters import Declarations, Symbol
from sim.scenario.table import ScenarioTable
from validation.description.assumptions import assumptions_of
from validation.description.cycles import cycles_of
from validation.description.keys import default_of, entries_of, with_values
from validation.description.phrases import PHRASES, VALUES
from validation.description.system import describe

STORED = Path(__file__).parents[1] / "released" / "format-1"
STEADY = {"kind": "constant", "rate": 100}


def one_stock(horizon="long-run", **keys):
    stock = {"shop": {"demand": STEADY, **keys}}
    return Scenario.model_validate({"time": {"horizon": horizon}, "stock": stock})


def kinds_of_table(kind=ScenarioTable):
    for each in kind.__subclasses__():
        if each.__module__.startswith("sim.") and each not in (Declarations, Symbol):
            below = list(kinds_of_table(each))
            yield from below or [each]


def unknown_keys(kind):
    known, texts = set(), [VALUES.get(kind, "")]
    for phrases in (phrases for base, _, phrases in PHRASES if issubclass(kind, base)):
        known |= phrases.keys()
        for phrase in phrases.values():
            if not callable(phrase):
                texts += [phrase] if isinstance(phrase, str) else phrase.values()
    known |= {name for text in texts for _, name, _, _ in Formatter().parse(text)}
    return kind.model_fields.keys() - known


def test_every_key_of_every_table_has_a_phrase():
    kinds = set(kinds_of_table())
    assert len(kinds) > 35
    assert {kind.__name__: unknown_keys(kind) for kind in kinds if unknown_keys(kind)} == {}


def test_a_new_key_without_a_phrase_is_noticed():
    class Longer(type(one_stock().stock["shop"])):
        amelioration: float = 0.0

    assert unknown_keys(Longer) == {"amelioration"}


def written_keys(value, path=()):
    for step, each in entries_of(value):
        if isinstance(value, ScenarioTable) and each != default_of(value, step):
            yield (*path, step)
        yield from written_keys(each, (*path, step))


@pytest.mark.parametrize(
    "name", ["ages", "calendars", "decay", "laws", "money", "patterns", "plant", "rework"]
)
def test_leaving_out_any_key_changes_what_is_read_back(name):
    scenario = lotsim.load(STORED / f"{name}.toml")
    said, silent, tried = assumptions_of(scenario, {}), [], 0
    for path in written_keys(scenario):
        try:
            fewer = with_values(scenario, {path: None})
        except ValidationError:
            continue
        tried += 1
        if assumptions_of(fewer, {}) == said:
            silent.append(path)
    assert tried > 10
    assert set(silent) <= {("name",)}


@pytest.mark.parametrize("horizon", ["long-run", 10.1])
def test_a_run_with_a_backlog_has_the_textbook_cycle(horizon):
    policy = {"kind": "sS", "reorder_point": -10, "order_up_to": 50}
    scenario = one_stock(horizon, initial=-10, production={"rate": 400}, policy=policy)
    found = cycles_of(scenario, 0).stocks["shop"]
    # A lot of 60 takes 0.15 to make, in which the level rises by 300 × 0.15 from -10.
    assert found[:5] == pytest.approx((0.6, 60, 0.15, 35, 10))


def test_a_cover_under_decay_has_the_lot_of_the_differential_equation():
    scenario = one_stock(
        deterioration={"kind": "exponential", "rate": 0.3},
        policy={"kind": "cycle", "period": 2, "cover": "next"},
    )
    lot = 100 / 0.3 * math.expm1(0.3 * 2)
    assert cycles_of(scenario, 0).stocks["shop"][:5] == pytest.approx((2, lot, None, lot, 0))


def test_unequal_lots_are_averaged_over_their_cycles():
    scenario = one_stock(policy={"kind": "rQ", "reorder_point": 0, "quantities": [10, 20, 60]})
    assert cycles_of(scenario, 0).stocks["shop"][:4] == pytest.approx((0.3, 30, None, 30))


def test_rework_belongs_to_the_run_before_it():
    found = cycles_of(lotsim.load("rework", policy={"Q": 110}), 0).stocks["product"]
    assert found[:3] == pytest.approx((110 / 300, 110, 110 * 1.15 / 550))


def test_a_single_order_has_no_cycle_length():
    policy = {"kind": "schedule", "times": [0], "quantities": [80]}
    found = describe(one_stock(1, policy=policy), {}, 0)
    assert found.measures["shop"]["cycle_length"] is None
    assert "only once. A lot is 80. The highest stock is 80. The highest backlog is 20." in str(
        found
    )


def test_a_run_that_the_horizon_cuts_off_gives_no_lot():
    policy = {"kind": "cycle", "period": 4, "quantity": 400}
    keys = {"production": {"rate": 200}, "policy": policy}
    assert cycles_of(one_stock(1, **keys), 0).stocks["shop"][:3] == (None, None, None)
    late = one_stock(5, **keys).with_time(warmup=1)
    assert cycles_of(late, 0).stocks["shop"][:4] == pytest.approx((4, 400, 2, 200))


def test_a_random_run_is_measured_and_said_to_be_one():
    scenario = one_stock(
        demand={"kind": "poisson", "rate": 100},
        policy={"kind": "rQ", "reorder_point": 0, "quantity": 20},
    )
    found = describe(scenario, {}, 0)
    # Some hundreds of cycles, each with a coefficient of variation of 1 / √20.
    assert found.measures["shop"]["cycle_length"] == pytest.approx(0.2, rel=0.05)
    assert found.measures["shop"]["lot"] == 20
    assert "one random run" in str(found)


def test_many_like_stocks_take_no_more_lines_than_one():
    def lines(count):
        policy = {"kind": "cycle", "period": 1, "cover": "next"}
        stocks = {
            f"item{number}": {"demand": STEADY | {"rate": 10 + number}, "policy": policy}
            for number in range(count)
        }
        scenario = Scenario.model_validate({"time": {"horizon": 2}, "stock": stocks})
        return describe(scenario, {}, 0).lines()

    assert len(lines(40)) == len(lines(1))
    assert "- Demand: It is a steady flow of (10 to 49) per unit of time." in lines(40)


def test_a_model_file_is_read_back_in_its_symbols_and_with_its_defaults():
    found = lotsim.audit("trade-credit", overrides={"T": 0.25}, points=1)
    said = str(found.system)
    for text in ("D = 1200", "due M = 0.1", "Ie = 0.09, on their cost", "leaves out purchase"):
        assert text in said
    assert "Nothing decays" in said
    assert json.loads(found.to_json())["system"]["measures"]["shop"]["lot"] == pytest.approx(300)
    assert "was simulated" not in str(found)


def test_the_symbols_of_python_are_found_by_trial():
    def scenario(p):
        policy = {"kind": "rQ", "reorder_point": 0, "quantity": p.lot}
        # Only by chance does the holding cost equal a parameter.
        return one_stock(holding_cost=30.0, policy=policy)

    found = lotsim.audit(lambda p: 15 * p.lot, scenario, {"lot": (20.0, 40.0)}, points=1)
    assert "lots of lot = 30 " in str(found.system)
    assert "Holding costs 30 " in str(found.system)


def test_a_value_that_is_set_anew_loses_its_symbol():
    changes = {"stock.shop.holding_cost": 9}
    scenario = lotsim.load("trade-credit", overrides=changes)
    said = str(description_of_run("trade-credit", scenario, changes, None, 0))
    assert "Holding costs 9 " in said
    assert "K = 80" in said

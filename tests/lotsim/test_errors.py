"""Bad input: one line that names the file, the key and the fix, and exit status 2."""

import re
from pathlib import Path

import pytest

import lotsim
from lotsim.inputs.sources import EXAMPLES
from sim.errors import nearest

SHOP = (EXAMPLES / "shop.toml").read_text()
LOOP = '[stock.depot.supply]\nfrom = "shop"\n'


def assert_refused(command, *parts):
    assert (command.status, command.out) == (2, "")
    assert len(command.err.splitlines()) == 1
    for part in parts:
        assert part in command.err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "holding_cost",
            "holdng_cost",
            "stock.shop.holdng_cost: unknown key; did you mean 'holding_cost'?",
        ),
        ("quantity", "quantty", "stock.shop.policy.quantty: unknown key; did you mean 'quantity'?"),
        ("[money]", "[monney]", "monney: unknown key; did you mean 'money'?"),
        ('kind = "rQ"', 'knd = "rQ"', "stock.shop.policy.knd: unknown key; did you mean 'kind'?"),
        ('kind = "rQ"', "", "stock.shop.policy.kind: missing; use one of rQ, sS"),
        (
            '"poisson"',
            '"poison"',
            "demand.kind: there is no kind 'poison'; did you mean 'poisson'?",
        ),
        (
            '"outside"',
            '"outsde"',
            "stock.shop.supply.from: there is no stock 'outsde'; did you mean",
        ),
        (
            "rate = 1000",
            "rate = -5",
            "stock.shop.demand.rate: -5 is not valid; use a value of at least 0",
        ),
        (
            "rate = 1000",
            "rate = nan",
            "stock.shop.demand.rate: nan is not valid; use a finite number",
        ),
        ("rate = 1000", 'rate = "1,000"', 'demand.rate: in "1,000" at character 2'),
        ("rate = 1000", "rate = true", "demand.rate: true is not valid; use a number"),
        ("rate = 1000", "", "stock.shop.demand.rate: missing; add it"),
        ("rate = 1000", "rate = 1,5", "not valid TOML"),
        ("quantity = 100", "quantity = 0", "policy.quantity: 0 is not valid; use a value above 0"),
        (
            "= 0.05 ",
            '= { dist = "gamma", mean = 1, std = 1 } ',
            "lead_time.std: unknown key; did you mean 'sd'?",
        ),
        (
            "= 0.05 ",
            '= { dist = "uniform", low = 2, high = 1 } ',
            "supply.lead_time.high: 1 is not above low",
        ),
        (
            "horizon = 50",
            'horizon = "forever"',
            "time.horizon: 'forever' is not valid; use 'infinite'",
        ),
        ("format = 1", "format = 2", "format: 2 is not valid; use 1"),
    ],
)
def test_a_fault_in_a_scenario(cli, old, new, message):
    Path("mine.toml").write_text(SHOP.replace(old, new, 1))
    assert_refused(cli("run mine.toml"), "mine.toml: ", message)


def test_a_supply_loop(cli):
    Path("mine.toml").write_text(SHOP.replace('"outside"', '"depot"') + LOOP)
    assert_refused(cli("run mine.toml"), "mine.toml", "supply.from", "loop", "shop -> depot")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run nothing.toml", "nothing.toml: no such file"),
        ("solve two-echlon", "did you mean 'two-echelon'?"),
        ("solve shop", "shop: model: missing"),
        ("run shop --form exact", "a scenario has no forms"),
        ("run shop --set oops", "write it as key=value"),
        ("run shop --set stock.shp.initial=3", "did you mean 'shop'?"),
        ("run shop --set stock.shop.initial.x=3", "single value"),
        ("run shop --replications 0", "replications: 0 is too few"),
        ("run shop --confidence 95", "use 0.95"),
        ("run shop --plot a.txt", "end it in .png"),
        ("run shop --csv no/a.csv", "does not exist"),
        ("run shop --set time.horizon=infinite --set money.inflation=0.1", "discount_rate (0.1)"),
        (
            "solve vmi --set setup_cst=1",
            "parameters.setup_cst: unknown key; did you mean 'setup_cost'?",
        ),
        ("solve vmi --set B.capp=1", "retailers.1.capp: unknown key; did you mean 'cap'?"),
        ("solve vmi --set setup_cost=nan", "parameters.setup_cost: nan"),
        ("solve vmi --form printed", "choose one of exact"),
        ("solve vmi --policy shipments=2", "policy.shipment_size: missing"),
        ("solve vmi --policy shipments=1.5 --policy shipment_size=9", "use a whole number"),
        ("run vmi --policy shipments=3 --policy shipment_size=9", "use at most 2"),
        ("validate vmi --policy shipments=3 --policy shipment_size=9", "use at most 2"),
        ("validate two-echelon --set supplier_rate=1", "parameters.supplier_rate: 1 is not above"),
        ("validate --form exact", "name it"),
        ("validate vmi --tolerance lots", "0.02 or 2%"),
    ],
)
def test_a_fault_on_the_command_line(cli, line, message):
    assert_refused(cli(line), message)


def test_an_infeasible_policy_in_a_scenario(cli):
    text = SHOP.replace('"rQ"', '"sS"', 1).replace("quantity = 100", "order_up_to = 40")
    Path("mine.toml").write_text(text)
    assert_refused(cli("run mine.toml"), "stock.shop.policy.order_up_to: 40 is below reorder_point")


def test_a_file_that_is_not_text(cli):
    Path("mine.toml").write_bytes(b"PK\x03\x04\x00\x00\x81")
    assert_refused(cli("run mine.toml"), "mine.toml", "save it as UTF-8")


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("holding", "holding_cost"),
        ("Holding_Cost", "holding_cost"),
        ("holding_costs", "holding_cost"),
        ("hodling_cost", "holding_cost"),
        ("cost_holding", "holding_cost"),
        ("initial_stock", "initial"),
        ("storage_cost", None),
        ("spoiling_cost", None),
        ("cost", None),
        ("prize_money", None),
    ],
)
def test_only_a_near_name_is_suggested(name, meant):
    assert nearest(name, ["holding_cost", "order_cost", "initial", "price"]) == meant


def test_a_horizon_in_quotes(cli):
    Path("quoted.toml").write_text(re.sub(r"(?m)^horizon = .*", 'horizon = "2"', SHOP))
    assert lotsim.load("quoted.toml").time.horizon == 2
    assert cli("""run shop --set 'time.horizon="2"' --replications 2""").status == 0

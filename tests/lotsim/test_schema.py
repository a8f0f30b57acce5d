"""The JSON Schema accepts the scenario files that lotsim does, and refuses their slips."""

import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from jsonschema import Draft7Validator

import lotsim
from lotsim.inputs.sources import EXAMPLES, as_data
from tests.released.record import FILES
from tests.sim.networks import scenarios
from validation.systems.registry import CATALOGUE, catalogue_names

SCHEMA = lotsim.schema()
CHECKER = Draft7Validator(SCHEMA)
SHOP = (EXAMPLES / "shop.toml").read_text()


def test_the_command_prints_or_writes_a_valid_schema(cli):
    Draft7Validator.check_schema(SCHEMA)
    printed = cli("schema")
    assert printed.json == SCHEMA
    assert cli("schema -o lotsim.json").status == 0
    assert Path("lotsim.json").read_text() == printed.out


@pytest.mark.parametrize("name", sorted(path.name for path in FILES.glob("*.toml")))
def test_it_accepts_each_stored_scenario(name):
    data = tomllib.loads((FILES / name).read_text())
    CHECKER.validate(as_data(lotsim.load(data)) if "model" in data else data)


@pytest.mark.parametrize("name", catalogue_names())
def test_it_accepts_each_model_file_but_not_without_its_formula(name):
    data = tomllib.loads((CATALOGUE / f"{name}.toml").read_text())
    CHECKER.validate(data)
    assert not CHECKER.is_valid({key: each for key, each in data.items() if key != "formula"})


@given(scenarios())
def test_it_accepts_any_network(scenario):
    CHECKER.validate(as_data(scenario))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("holding_cost", "holdng_cost"),
        ('kind = "rQ"', ""),
        ('kind = "rQ"', 'kind = "custom"'),
        ("rate = 1000", "rate = -5"),
        ("rate = 1000", "rate = true"),
        ("quantity = 100", ""),
        ("horizon = 50", "horizon = [50]"),
        ("warmup = 0", "warmup = -1"),
        ("= 0.05 ", "= { mean = 1, sd = 1 } "),
        ('kind = "poisson"', 'kind = "history"'),
        ("format = 1", "processes = [1]"),
    ],
)
def test_it_refuses_what_lotsim_refuses(old, new):
    data = tomllib.loads(SHOP.replace(old, new, 1))
    assert not CHECKER.is_valid(data)
    with pytest.raises(lotsim.InputError):
        lotsim.load(data)


def test_every_key_is_described_and_is_in_the_manual():
    docs = Path(__file__).parents[2] / "docs"
    pages = (
        "reference/scenario.md",
        "reference/expressions.md",
        "how-to/sales-history.md",
        "reference/model-file.md",
    )
    manual = "".join((docs / page).read_text(encoding="utf-8") for page in pages).replace("-", "_")
    for table in (SCHEMA, *SCHEMA["definitions"].values()):
        for key, entry in table["properties"].items():
            assert entry["description"].endswith("."), key
            if "Another spelling" not in entry["description"]:
                assert any(f"{mark}{key}" in manual for mark in ("`", "`[", "`__")), key

import csv
import subprocess
import sys
from pathlib import Path

import pytest

import lotsim
from lotsim.inputs.sources import EXAMPLES, example_names
from lotsim.outputs.files import replacing
from validation.systems.registry import python_names

SHORT = "--set time.horizon=2"


def test_run_prints_the_fixed_keys(cli):
    found = cli(f"run shop {SHORT} --replications 4 --seed 7 --engine simpy --json").json
    assert (found["engine"], found["seed"]) == ("simpy", 7)
    assert found["demands"] == pytest.approx(4 * 2 * 1000, rel=0.05)
    shop = found["stocks"]["shop"]
    for estimate in (found["npv"], found["annuity"], found["average_cost"], shop["fill_rate"]):
        assert estimate["half_width"] > 0
    assert found["npv"]["mean"] < 0 < found["average_cost"]["mean"]
    assert 45 < shop["mean_on_hand"]["mean"] < 65


def test_one_random_replication_has_no_interval(cli):
    assert cli(f"run shop {SHORT} --replications 1 --json").json["npv"]["half_width"] is None


def test_solve_optimises_or_values_a_policy(cli):
    best = cli("solve two-echelon --json").json
    assert best["policy"] == {"lot_size": pytest.approx(568.8036, abs=1e-4), "shipments": 4}
    given = cli("solve two-echelon --policy lot_size=600 --policy shipments=3 --json").json
    assert given["value"] == pytest.approx(60_537.261386, abs=1e-6)
    assert sum(given["terms"].values()) == pytest.approx(given["value"])


def test_a_retailer_is_addressed_by_name_or_number(cli):
    keys = ("B.cap", "retailers.B.cap", "parameters.retailers.1.cap")
    values = {
        cli(f"solve vmi --form published --set {key}=21 --json").json["value"] for key in keys
    }
    assert list(values) == [pytest.approx(716.201, abs=0.01)]


def test_policy_keys_of_a_scenario_may_be_short():
    for key in ("quantity", "shop.quantity", "stock.shop.policy.quantity"):
        assert lotsim.load("shop", policy={key: 7}).stock["shop"].policy.quantity == 7


def test_validate_with_no_model_confirms_them_all(cli, monkeypatch):
    """Of the catalogue it takes two. .ci/check-install validates every model."""
    names = [*python_names(), "carbon", "wagner-whitin"]
    monkeypatch.setattr("lotsim.commands.validate.function.catalogue_names", lambda: names[-2:])
    monkeypatch.setattr("lotsim.commands.validate.function.model_names", lambda: names)
    command = cli("validate --json --csv all.csv --plot all.png")
    assert command.status == 0
    verdicts = {each["model"]: each["verdict"] for each in command.json["models"]}
    assert verdicts == dict.fromkeys(names, "agrees")
    rows = csv.DictReader(Path("all.csv").read_text().splitlines())
    assert {row["model"] for row in rows} == set(verdicts)


@pytest.mark.parametrize("line", ["run epq", "solve vmi", "validate vmi"])
def test_tables_csv_and_figure_are_written(cli, line):
    command = cli(f"{line} --csv out.csv --plot out.svg")
    assert (command.status, command.err) == (0, "")
    assert "holding" in command.out
    assert "holding" in Path("out.csv").read_text()
    assert "<svg" in Path("out.svg").read_text()
    assert sorted(path.name for path in Path().iterdir()) == ["out.csv", "out.svg"]


@pytest.mark.parametrize("name", [*python_names(), "carbon", "wagner-whitin"])
def test_a_starter_model_file_is_the_example(cli, name):
    assert cli(f"new {name}").status == 0
    assert lotsim.solve(f"{name}.toml").value == lotsim.solve(name).value
    assert cli(f"new {name} --scenario -o chain.toml").status == 0
    assert lotsim.load("chain.toml") == lotsim.load(name)


def test_new_does_not_overwrite(cli):
    assert cli("new mine").status == 0
    assert lotsim.load("mine.toml") == lotsim.load("shop")
    Path("mine.toml").write_text("precious")
    assert cli("new mine").status == 2
    assert Path("mine.toml").read_text() == "precious"


@pytest.mark.parametrize("name", example_names())
def test_every_example_is_listed_and_runs_without_warning(cli, name):
    assert name in cli("models").out
    result = lotsim.run(name, replications=1)
    assert result.average_cost.mean > 0
    assert not result.warnings


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    text = (EXAMPLES / "shop.toml").read_text().replace("\n", "\r\n")
    (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
    assert lotsim.load(tmp_path / "mine.toml") == lotsim.load("shop")


def test_a_failed_write_leaves_the_old_file_and_no_scraps(tmp_path):
    target = tmp_path / "out.csv"
    target.write_text("old")

    def interrupted():
        with replacing(target) as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.csv", "old")]


def test_help_imports_nothing_heavy():
    probe = "import atexit, sys, lotsim.cli; atexit.register(lambda: print(*sys.modules)); "
    probe += "lotsim.cli.main(['--help'])"
    loaded = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True).stdout
    assert "typer" in loaded.split()
    assert not {"numpy", "scipy", "pandas", "matplotlib", "numba", "pydantic"} & set(loaded.split())

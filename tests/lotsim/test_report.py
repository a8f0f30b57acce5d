import html
import math
import re
import shlex
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

import lotsim
from lotsim.commands.report import findings, page
from lotsim.commands.report.request import Request
from lotsim.commands.report.sections import Drawing
from lotsim.commands.report.sensitivity import sensitivity
from lotsim.commands.stress.notes import Note, NoteKind
from lotsim.inputs.overrides import parse_assignments
from sim import Estimate
from sim.replications.options import RunOptions
from sim.replications.parallel import Compute

QUICK = "--replications 3 --no-tune --engine simpy --workers 1"
HOSTILE = r"<script>x</script> & $a_b% | \ $"


def steady(name="shop", **demand):
    """Ten orders a year at 50, and a mean stock of 50 at 2: 600 a year."""
    stock = {
        "holding_cost": 2,
        "demand": {"kind": "constant", "rate": 1000, **demand},
        "supply": {"order_cost": 50},
        "policy": {"kind": "rQ", "reorder_point": 0, "quantity": 100},
    }
    return {"name": name, "time": {"warmup": 0.01, "horizon": 1.01}, "stock": {name: stock}}


def headings(text):
    return re.findall(r"<h2>(.*?)</h2>", text)


def block(text, name):
    return html.unescape(re.search(rf'<pre id="{name}">(.*?)</pre>', text, re.S)[1])


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(
        "lotsim.commands.report.result.picture", lambda each: page.Picture("", "data:,")
    )


def test_a_models_page_is_whole_and_needs_no_network(cli):
    done = cli(f"report eoq -o out.html {QUICK} --json --csv out.csv --export out.tex")
    assert (done.status, done.json["verdict"], done.json["missing"]) == (0, "agrees", {})
    text = Path("out.html").read_text(encoding="utf-8")
    assert headings(text) == [
        *("Verdict", "System", "Policy", "Validation", "Sensitivity analysis", "Stress test"),
        "To repeat this report",
    ]
    assert "could not be" not in text
    addresses = re.findall(r'(?:src|href)="([^"]*)"', text)
    assert all(each.startswith(("#", "data:image/svg+xml")) for each in addresses)
    assert text.count("<img") == 7
    given = tomllib.loads(block(text, "input"))["parameters"]
    best = math.sqrt(2 * given["demand_rate"] * given["order_cost"] / given["holding_cost"])
    assert f"best policy is lot size {best:,.5g}." in text
    assert Path("out.csv").read_text().startswith("section,")
    assert r"\toprule" in Path("out.tex").read_text(encoding="utf-8")


@pytest.mark.usefixtures("no_figures")
def test_the_printed_command_makes_the_same_page(cli):
    cli(f"report eoq -o a.html {QUICK} --seed 5 --set order_cost=70 --backorder-cost 9")
    first = Path("a.html").read_text(encoding="utf-8")
    assert cli(block(first, "command").removeprefix("lotsim ")).status == 0
    assert Path("report.html").read_text(encoding="utf-8") == first


def test_a_command_keeps_any_value():
    values = {"a": "x 'y' \"z\"", "b": {"dist": "discrete", "values": [1, 2.5]}, "c": math.inf}
    parts = shlex.split(Request("my file.toml", overrides=values).command())
    assert parts[2] == "my file.toml"
    assert parse_assignments("--set", parts[4:9:2]) == values


@pytest.mark.usefixtures("no_figures")
def test_a_wrong_formula_leads_the_page_and_exits_with_1(cli):
    done = cli(f"report capacity --form published {QUICK} --json")
    first = done.json["findings"][0]
    assert (done.status, first["tone"]) == (1, "bad")
    assert "holding" in first["detail"]
    assert first["lead"] in Path("report.html").read_text(encoding="utf-8")


def test_a_scenarios_names_stay_text():
    made = lotsim.report(steady(HOSTILE), replications=3, tune=False, engine="simpy")
    text = made.to_html()
    assert (made.verdict, made.missing) == (None, {})
    assert "could not be" not in text
    assert "<script" not in text
    assert html.unescape(re.search("<h1>(.*)</h1>", text)[1]) == HOSTILE
    assert tomllib.loads(block(text, "input")) == steady(HOSTILE)
    assert made.findings[0].lead.startswith("The average cost is 600 per year, and 100.00%")


@pytest.mark.usefixtures("no_figures")
def test_a_section_that_cannot_be_made_says_why(monkeypatch):
    def refuse(*_, **__):
        raise lotsim.InputError("nothing to stress")

    monkeypatch.setattr("lotsim.commands.report.sections.stress", refuse)
    idle = {"time": {"horizon": 1}, "stock": {"store": {"initial": 5, "holding_cost": 1}}}
    made = lotsim.report(idle)
    assert list(made.missing) == ["stress"]
    assert re.search("could not be made: .*nothing to stress", made.to_html())
    assert "nothing to stress" in made.warnings[-1]
    assert made.results["simulation"].average_cost.mean == pytest.approx(5)


def test_a_figure_that_fails_says_why():
    assert "ZeroDivisionError" in page.picture(Drawing("", lambda: 1 / 0)).missing


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ("eoq --fill-rate 2", "fill_rate"),
        ("eoq --shortage-cost -1", "shortage_cost"),
        ("eoq --replications 1", "replications"),
        ("eoq --engine steam", "engine"),
        ("eoq --confidence 95", "confidence"),
        ("eoq --set order_cots=1", "order_cots"),
        ("shop --tolerance 1%", "tolerance"),
        ("eoq -o out.pdf", ".html"),
        ("eoq -o nowhere/out.html", "nowhere"),
    ],
)
def test_bad_input_leaves_an_old_page_alone(cli, line, key):
    Path("report.html").write_text("old")
    done = cli(f"report {line}")
    assert (done.status, done.out) == (2, "")
    assert key in done.err
    assert [(each.name, each.read_text()) for each in Path().iterdir()] == [("report.html", "old")]


def changes_of(source, **options):
    run = lotsim.run(source, engine="simpy", **options)
    found = sensitivity(run.result, RunOptions(compute=Compute("simpy")))
    return run, found, {(move.input, move.factor > 1): move.change for move in found.moves}


@pytest.mark.parametrize(("price", "sign"), [(0, 1), (3, -1)])
def test_sensitivity_by_hand(price, sign):
    _, found, changes = changes_of(steady(price=price))
    assert changes["holding cost", True].mean == pytest.approx(sign * 20)
    assert changes["order cost", False].mean == pytest.approx(sign * -100)
    assert changes["demand", True].mean == pytest.approx(sign * 100 + 200 * price)
    assert found.swings[-1].raised.input == "holding cost"


def test_sensitivity_uses_common_random_numbers():
    run, _, changes = changes_of("shop", overrides={"time.horizon": 1}, replications=4, seed=3)
    holding = next(term.present_value for term in run.terms if term.category == "holding")
    assert changes["holding cost", True].mean == pytest.approx(0.2 * holding.mean)
    assert changes["holding cost", True].half_width == pytest.approx(0.2 * holding.half_width)


def test_the_stress_finding_follows_the_fill_rate():
    def told(target):
        options = {"replications": 3, "tune": False, "engine": "simpy", "fill_rate": target}
        late = steady()
        late["stock"]["shop"] |= {"initial": 100, "supply": {"lead_time": 0.01}}
        return findings.of_stress(lotsim.stress(late, cv=[0, 0.5], **options))

    # With no stock for the lead time, a tenth of each cycle's demand waits.
    assert told(0.95).lead == "The policy misses a fill rate of 95% as written."
    assert "90.00%" in told(0.95).detail
    assert "keeps a fill rate of 50%" in told(0.5).lead


@pytest.mark.parametrize(
    ("fill_rate", "saving", "advice"),
    [
        (0.97, -5, "serves 97.00% and costs 5.0 ± 1.0 more."),
        (0.60, 5, "gains 5.0 ± 1.0. To hold the search to the target, add --fill-rate 0.95."),
        (0.30, 0.5, "found no clearly better policy."),
    ],
)
def test_the_advice_follows_the_retuned_policy(fill_rate, saving, advice):
    late = steady(backorder_cost=1)
    late["stock"]["shop"] |= {"initial": 100, "supply": {"lead_time": 0.01}}
    stress = lotsim.stress(late, cv=0, tune=False, engine="simpy")
    level = stress.levels[0]
    tuned = replace(level.given, policy={"lot_factor": 2.0}, fill_rate=Estimate(fill_rate, 0))
    stress.levels = [replace(level, tuned=tuned, saving=Estimate(saving, 1))]
    detail = findings.of_stress(stress).detail
    assert advice in detail
    assert "The cv is that of demand over a week; as written, it is 0." in detail


def test_the_report_picks_a_stress_test_s_notes_by_kind_and_not_by_wording():
    stress = lotsim.stress(steady(), cv=0.5, tune=False, replications=3)
    stress._notes = [
        Note(NoteKind.MEANING_OF_CV, "Variability is weekly."),
        Note(NoteKind.HISTORY, "The file 'unpriced cv is.csv' was read."),
    ]
    detail = findings.of_stress(stress).detail
    assert ("Variability is weekly." in detail, ".csv" in detail) == (True, False)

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
from lotsim.outputs.tables import interval
from sim import Estimate
from sim.replications.options import RunOptions
from sim.replications.parallel import Compute
from validation.stress.subjects import ScenarioPolicy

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
    assert f"best policy is lot_size = {best:,.5g}." in text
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
    first = re.search(r'<p class="finding.*?</p>', made.to_html(), re.S)[0]
    assert re.search("is incomplete: the stress test could not .*nothing to stress", first)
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
        (finding,) = findings.of_stress(lotsim.stress(late, cv=[0, 0.5], **options))
        return finding

    # With no stock for the lead time, a tenth of each cycle's demand waits.
    assert told(0.95).lead == "The policy misses a fill rate of 95% with demand as written."
    assert "90.00%" in told(0.95).detail
    assert "keeps a fill rate of 50%" in told(0.5).lead


@pytest.mark.parametrize(
    ("fill_rate", "saving", "advice"),
    [
        (0.97, -5, "97.00% of demand at once and costs 5.0 ± 1.0 more."),
        (0.60, 5, "1.0. Change shop.quantity from 100 to 200.\nTo meet the target too, add"),
        (0.30, 0.5, "found no clearly better policy."),
    ],
)
def test_the_advice_follows_the_retuned_policy(fill_rate, saving, advice):
    late = steady(backorder_cost=1)
    late["stock"]["shop"] |= {"initial": 100, "supply": {"lead_time": 0.01}}
    stress = lotsim.stress(late, cv=0, tune=False, engine="simpy")
    level = stress.levels[0]
    policy = {"lot_factor": 2.0}
    settings = ScenarioPolicy(lotsim.load(late)).settings(policy)
    tuned = replace(level.given, policy=policy, settings=settings, fill_rate=Estimate(fill_rate, 0))
    stress.levels = [replace(level, tuned=tuned, saving=Estimate(saving, 1))]
    detail = " ".join(f"{each.lead} {each.detail}" for each in findings.of_stress(stress))
    assert advice in detail
    assert "The cv is that of demand over a week; as written, it is 0." in detail


def test_the_report_picks_a_stress_test_s_notes_by_kind_and_not_by_wording():
    stress = lotsim.stress(steady(), cv=0.5, tune=False, replications=3)
    stress._notes = [
        Note(NoteKind.MEANING_OF_CV, "Variability is weekly."),
        Note(NoteKind.HISTORY, "The file 'unpriced cv is.csv' was read."),
    ]
    detail = findings.of_stress(stress)[0].detail
    assert ("Variability is weekly." in detail, ".csv" in detail) == (True, False)


@pytest.mark.study
def test_a_known_error_is_told_once(no_figures):
    made = lotsim.report("vmi", form="published", tune=False, replications=2, engine="simpy")
    assert made.to_html().count("lacks a divisor") == 1
    assert "lacks a divisor" in made.findings[1].detail


@pytest.mark.parametrize("backorder_cost", [None, 50])
def test_a_scenario_s_value_is_estimated_once(no_figures, backorder_cost):
    """Unless the stress test prices shortages, which makes its value another quantity."""
    shop = steady(kind="poisson", rate=200)
    shop["stock"]["shop"]["supply"]["lead_time"] = 0.05
    options = {"tune": False, "replications": 3, "engine": "simpy"}
    made = lotsim.report(shop, backorder_cost=backorder_cost, **options)
    own, stressed = made.results["simulation"].average_cost, made.results["stress"].levels[0]
    value = own if backorder_cost else stressed.given.value
    assert interval(value.mean, value.half_width) in made.findings[0].lead
    assert ("NPV (revenue less cost)" in made.to_html()) == bool(backorder_cost)

"""A model of your own, in every command."""

import re
import tomllib
from html.parser import HTMLParser
from math import sqrt
from pathlib import Path

import pytest

import lotsim
from validation.systems.registry import CATALOGUE

BACKLOG = (CATALOGUE / "impatient-backlog.toml").read_text()
EOQ = r"""
parameters = { D = 1000, K = 50, h = 2.5 }
decisions.Q = { range = [20.0, 900.0] }

[formula]
ordering = '$\frac{KD}{Q}$'
holding = "h * Q / 2"

[stock.shop]
holding_cost = "h"
demand = { kind = "constant", rate = "D" }
supply = { order_cost = "K" }
policy = { kind = "rQ", reorder_point = 0, quantity = "Q" }
"""


def edited(text, *changes, more=""):
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text + more


def eoq(*changes, more=""):
    return tomllib.loads(edited(EOQ, *changes, more=more))


@pytest.fixture(params=["mine.toml", "mine.py"])
def mine(cli, request):
    """The economic order quantity in both kinds of file, and its names for K and Q."""
    Path("mine.toml").write_text(EOQ)
    example = '\nexample = {"demand": 1000.0, "order_cost": 50.0, "holding_cost": 2.5}\n'
    Path("mine.py").write_text(lotsim.new("mine.py").read_text() + example)
    return request.param, *(("K", "Q") if "toml" in request.param else ("order_cost", "lot"))


def test_each_command_finds_the_textbook_answer(cli, mine):
    file, fee, lot = mine
    solved = cli(f"solve {file} --json").json
    assert (solved["policy"], solved["value"]) == ({lot: 200}, 500)
    assert cli(f"validate {file} --policy {lot}=100 --json").json["simulated"] == pytest.approx(625)
    assert lotsim.run(file, overrides={fee: 200}).average_cost.mean == pytest.approx(1000)
    rows = lotsim.sweep(file, vary={fee: [50, 200]}).rows
    assert [row[f"policy.{lot}"] for row in rows] == pytest.approx([200, 400])
    found = lotsim.optimize(file, policy={lot: 500}, workers=1)
    assert found.policy[lot] == pytest.approx(200, rel=0.01)
    steady = lotsim.stress(file, cv=0, tune=False).levels[0]
    assert steady.given.value.mean == pytest.approx(500, rel=1e-6)
    assert cli(f"audit {file} --points 9 --json").json["regret"] == 0
    assert "no [printed] table" in cli(f"reproduce {file}").err


def test_a_new_file_from_the_catalogue_is_commented_and_valid(cli):
    assert cli("new mine --from impatient-backlog").status == 0
    assert Path("mine.toml").read_text().count("#") > 10
    ran = cli("validate mine.toml --policy t1=0.3 --policy T=0.4")
    assert ran.status == 0
    assert "9,226.4 " in ran.out
    assert "D / delta * log(1 + delta * (T - t1))" in ran.out


def test_solve_says_which_edges_the_optimum_lies_on():
    narrow = lotsim.solve(eoq("900.0", "150.0"))
    assert narrow.edges == ["Q = 150 is the upper end of its range"]
    assert "widen the range" in narrow.warnings[0]
    bound = lotsim.solve(eoq("\n[formula]", 'constraints = "Q <= D / 8"\n[formula]'))
    assert (bound.policy, bound.warnings) == ({"Q": 125}, [])
    assert "the constraint Q <= D / 8 has no room left" in str(bound)
    assert lotsim.solve(eoq()).edges == []


def test_a_claimed_optimum_stands_beside_the_one_found():
    right = lotsim.solve(eoq(more="[optimum]\nQ = '$\\sqrt{2KD/h}$'"))
    assert (right.claimed["loss"], right.warnings) == (0, [])
    slip = eoq(more='[optimum]\nQ = "sqrt(K * D / h)"')
    loss = (sqrt(2) + 1 / sqrt(2)) / 2 - 1
    assert lotsim.solve(slip).policy == {"Q": 200}
    assert lotsim.solve(slip).claimed["share"] == pytest.approx(loss)
    assert "loses 6.07%" in lotsim.solve(slip).warnings[0]
    assert lotsim.solve(slip, method="claimed").policy["Q"] == pytest.approx(200 / sqrt(2))


def test_what_a_claim_leaves_open_is_searched_or_rounded_the_better_way():
    text = (CATALOGUE / "vendor-buyer.toml").read_text()
    count = 'n = "sqrt(S * (hb - hv + 2 * hv * D / P) / (K * hv * (1 - D / P)))"'
    for claim in (text, text.replace('q = "sqrt', f'{count}\nq = "sqrt')):
        claimed = lotsim.solve(tomllib.loads(claim)).claimed
        assert claimed["policy"] == {"q": pytest.approx(110.335, abs=1e-3), "n": 5}


@pytest.mark.parametrize(
    ("basis", "times"), [("present_value", "1"), ("annuity", "r"), ("total", None)]
)
def test_each_basis(basis, times):
    held = "h * integral((Q - D * t) * exp(-r * t), t, 0, Q / D)"
    terms = [f"{times} * {each} / (1 - exp(-r * Q / D))" for each in ("K", held)]
    top = 'money.discount_rate = "r"\ndefine.r = 0.2' if times else 'time.horizon = "3 * Q / D"'
    data = eoq("\n[formula]", f'basis = "{basis}"\n{top}\n[formula]')
    data["formula"] = dict(
        zip(data["formula"], terms if times else ["3 * K", "1.5 * h * Q^2 / D"], strict=True)
    )
    assert lotsim.validate(data, policy={"Q": 300}).verdict == "agrees"
    data["formula"]["ordering"] += " * 1.000001"
    assert lotsim.validate(data, policy={"Q": 300}).verdict == "differs"


def test_an_assumption_is_checked():
    late = (
        "reorder_point = 0",
        "reorder_point = -0.001",
        '"h * Q / 2"',
        '"h * (Q - 0.001)^2 / (2 * Q)"',
    )
    assert lotsim.validate(eoq(*late)).verdict == "agrees"
    found = lotsim.validate(eoq(*late, more="[assume]\nno_shortage = true"))
    assert [each.name for each in found.checks if each.verdict == "differs"] == ["unmet_demand"]
    decaying = tomllib.loads(BACKLOG + "[assume]\nno_waste = true")
    assert lotsim.validate(decaying).verdict == "differs"


def test_cash_is_missed_unless_it_is_left_out_on_purpose():
    bought = ('order_cost = "K"', 'order_cost = "K", unit_cost = 3')
    assert lotsim.validate(eoq(*bought)).verdict == "differs"
    data = eoq(*bought, more='[assume]\nleft_out = ["purchase"]')
    assert lotsim.validate(data).verdict == "agrees"
    assert (
        lotsim.validate(data | {"formula": {"total": "K * D / Q + h * Q / 2"}}).verdict == "agrees"
    )


def test_any_name_is_fair_and_a_count_stays_whole():
    text = edited(EOQ, "h = 2.5", 'lambda = 2.5, e = 1, "θ" = "1/2", json = 1, N = 3, i = 1')
    text = text.replace('"h"', "'$\\lambda$'").replace("h * Q / 2", "i * sum(held(i), i, 1, N) / N")
    data = tomllib.loads(
        text + '[define]\n"held(Q)" = "lambda * e * θ * json * lot_size"\nlot_size = "Q"'
    )
    assert lotsim.validate(data, overrides={"N": 4}).analytic == pytest.approx(500)
    with pytest.raises(lotsim.InputError, match=r"parameters.N: 3.5 is not valid; use a whole"):
        lotsim.solve(data, overrides={"N": 3.5})


def test_a_definition_that_nothing_uses_is_warned_of():
    with pytest.warns(UserWarning, match="define.T: nothing uses it"):
        lotsim.solve(eoq(more='[define]\nT = "Q / D"'))


def test_a_form_replaces_some_terms():
    data = eoq(more='[forms.full]\nholding = "h * Q"')
    assert lotsim.solve(data, form="full").policy["Q"] == pytest.approx(sqrt(20_000))
    (row,) = lotsim.sweep(data, form="full", against="default", vary={"K": [50]}).rows
    assert row["loss"] == pytest.approx(500 * ((sqrt(2) + 1 / sqrt(2)) / 2 - 1))


def test_printed_figures_must_round_to_their_digits():
    printed = 'Q = "141.4"\nordering = "250.0"\nholding = "250.1"\ntotal = "5.0e2"'
    data = eoq(more=f'[optimum]\nQ = "sqrt(K * D / h)"\n[printed]\n{printed}')
    (figures,) = lotsim.reproduce(data).figures.values()
    assert [each.status == "reproduced" for each in figures] == [False, True, False, True]
    assert "stated optimum" in figures[0].cause


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("exp(theta *", "exp(thta *", "define.S: .* no name 'thta'; did you mean 'theta'"),
        (r"\delta (T", r"\gamma (T", "define.B: .* no name 'gamma'"),
        ('S = "D /', 'R = "S"\nS = "R /', "define.*circle, . -> . -> ."),
        ("holding =", "holdng =", "formula.holdng: no cash .* did you mean 'holding'"),
        ("ordering =", "setup =", "formula.setup: it matches no cash.*production.setup_cost"),
        ("ordering =", "total =", "formula: give its terms, or 'total'"),
        ("\nK =", "\nz = 1\nK =", "parameters.z: nothing uses it"),
        ("[define]", '[define]\nD = "2"\n', "define.D: it is a parameter"),
        ("[define]", '[define]\n"f(x" = "x"\n', "this is no name"),
        ('"K / T"', '"K / T[1]"', "formula.ordering: .* only a list"),
        ('"K / T"', '"K / log(-T)"', "formula.ordering: no value at .* log"),
        ('"K / T"', '"K / wait"', "formula.ordering: .* no name 'wait'"),
        ('"K / T"', "true", "formula.ordering: true is not valid"),
        ('"K / T"', "'$K/2T$'", "formula.ordering: .* a/bc"),
        ('cover = "t1"', "cover = 0.01", "decisions.t1: the scenario does not use it"),
        ("range = [0.05, 1.0], ", "", "decisions.t1.range: missing"),
        ('"t1 <= T"', '"t1 - T"', "constraints.0: this is no condition"),
        ('"t1 <= T"', '"t1 < 0"', "constraints: t1 < 0 does not hold"),
        ("constraints =", "constraint =", "constraint: unknown key; did you mean 'constraints'"),
        ('"average" ', '"total" ', "time.horizon: missing"),
        ('"average" ', '"annuity" ', "discount"),
        ('basis = "average"', "money.discount_rate = 0.1", "basis: the scenario discounts"),
        ("holding_cost", "holding_cots", "stock.shop.holding_cots: unknown key; did you mean"),
        ("# [optimum]", '[optimum]\nTT = "1"\n#', "optimum.TT: there is no such decision"),
        ("# [optimum]", '[optimum]\nT = "t1"\nt1 = "T"\n#', "optimum.*circle"),
        ("# [printed]", "[printed]\ntotal = 9219.6\n#", "printed.total: .* use text in quotes"),
        ("# [printed]", '[printed]\ntotl = "1"\n#', "printed.totl: .* did you mean 'total'"),
        ("# [printed]", '[printed]\nT = "0,41"\n#', "printed.T: .* is no number"),
        ("# [printed]", '[assume]\nleft_out = "holding"\n#', "formula.holding: assume.left_out"),
        ("# [printed]", '[forms.a]\napproximate = "x"\n#', "forms.a.approximate: there is no term"),
        ("# [printed]", "[policy]\nT = 0.4\n#", "policy.t1: missing"),
    ],
)
def test_a_mistake_gets_one_clear_message(cli, old, new, message):
    Path("mine.toml").write_text(edited(BACKLOG, old, new))
    ran = cli("solve mine.toml")
    assert ran.status == 2
    assert re.match(rf"error: mine.toml: .*{message}", " ".join(ran.err.split()))


@pytest.mark.parametrize(
    "text",
    [
        "__import__('pathlib').Path('proof').touch()",
        "open('proof', 'w')",
        "K.__class__",
        r"$\input{secret.txt}$",
        r"$\write18{touch proof}$",
        r"$\href{javascript:alert(1)}{K}$",
        r"$\text{<script>alert(1)</script>}$",
    ],
)
@pytest.mark.parametrize("place", ['"h * Q / 2"', '"h"'])
def test_a_file_runs_no_code(cli, text, place):
    with pytest.raises(lotsim.InputError):
        lotsim.validate(eoq(place, f"'''{text} '''"))
    assert list(Path().iterdir()) == []


def test_a_file_reads_no_other_file_than_a_sales_history(cli):
    for name in ("sales.csv", "secret"):
        Path(name).write_text("units\n" + "1000\n" * 12)
    Path("link.csv").symlink_to("secret")

    def load(file):
        history = f'kind = "history", file = "{file}", period = 1'
        return lotsim.load(eoq('kind = "constant", rate = "D"', history))

    assert load("sales.csv").stock["shop"].demand.values == (1000,) * 12
    for name in ("secret", "link.csv"):
        with pytest.raises(lotsim.InputError, match="only a sales history"):
            load(name)
    Path("folder.csv").mkdir()
    for files in ('"folder.csv"', '["sales.csv", "secret"]'):
        with pytest.raises(lotsim.InputError, match="only a sales history"):
            lotsim.load(eoq('kind = "constant", rate = "D"', f'kind = "history", file = {files}'))


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += data


def test_the_report_is_a_referees_note_and_holds_none_of_the_files_markup(cli):
    mark = "<marquee onstart=x>"
    text = f'name = "{mark}"\nsource = "{mark}"\nconstraints = "Q < D"' + edited(
        EOQ,
        *("900.0]", f'900.0], about = "{mark}"'),
        *('"h * Q / 2"', "'$hQ$'"),
        *("[stock.shop]", f'"{mark}" = "0"\n[cash."{mark}"]\nrate = 0\n[stock."{mark}"]'),
        more=f'[forms."{mark}"]\nabout = "{mark}"',
    )
    Path("mine.toml").write_text(text)
    ran = cli(f"report mine.toml --form '{mark}' --no-tune --replications 2 --workers 1 --json")
    assert (ran.status, ran.json["missing"]) == (1, {})
    page = Page(Path("report.html").read_text())
    assert {"math", "mfrac"} <= page.tags
    assert not page.tags & {"marquee", "script", "link"}
    assert "onstart" not in page.attributes
    parts = [
        "holding is wrong",
        "A counterexample",
        r"write $\frac{h Q}{2}$ in place of $h Q$.",
        "6.07%",
    ]
    note = page.text.partition("What is wrong")[2]
    assert sorted(parts, key=note.index) == parts


def test_an_audit_file_that_names_no_decisions_has_them_found_and_says_so(cli):
    text = lotsim.new("mine.py").read_text().partition("def optimum")[0]
    Path("mine.py").write_text(text)
    assert "lotsim takes lot" in cli("solve mine.py").err
    Path("mine.py").write_text(text + 'decisions = ["lot"]')
    assert cli("solve mine.py").err == ""
    Path("mine.py").write_text(text + 'decisions = ["lots"]')
    assert "did you mean 'lot'" in cli("solve mine.py").err


@pytest.mark.parametrize("command", ["optimize", "stress"])
def test_a_long_run_has_no_end_to_value(cli, command):
    scenario = 'time.horizon = "long-run"' + re.sub(r"\[formula\].*?\n\n", "", EOQ, flags=re.S)
    Path("shop.toml").write_text(scenario)
    assert "has no end" in cli(f"{command} shop.toml --policy Q=99 --horizon-ends").err


@pytest.mark.study
@pytest.mark.parametrize(
    ("claim", "advice", "regret"),
    [
        ("", "the formula's optimum is Q = 141", (sqrt(2) + 1 / sqrt(2)) / 2 - 1),
        ('[optimum]\nQ = "sqrt(2 * K * D / h)"', "the stated optimum is Q = 200", 0),
    ],
)
def test_the_cost_of_an_error_says_whose_advice_was_followed(cli, claim, advice, regret):
    Path("mine.toml").write_text(edited(EOQ, '"h * Q / 2"', '"h * Q"', more=claim))
    assert advice in " ".join(cli("audit mine.toml --points 20").out.split())
    assert lotsim.audit("mine.toml", points=20).regret == pytest.approx(regret, abs=1e-6)

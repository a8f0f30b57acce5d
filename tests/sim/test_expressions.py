"""Expressions: their values, their limits, and refusals that point at the character."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from sim import Scenario, Stock
from sim.expressions.laws import Law
from sim.expressions.names import Names
from sim.expressions.parser import parse
from sim.expressions.tree import ARGUMENTS, ExpressionError

NAMES = Names({"e": 2, "lambda": 3, "θ": 0.5, "D": [10, 20, "θ * 60"], "twice": "2 * t", "z": 0})


def value(text):
    return NAMES.bind(text).value


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("8 - 2 - 1", 5),
        ("8 / 2 / 2", 2),
        ("2^3^2", 512),
        ("2 ** -1", 0.5),
        ("-2^2", -4),
        ("2^-1 * 4", 2),
        ("2e3 + e", 2002),
        ("lambda × θ − 1", 0.5),
        ("1 < 2 <= 2", 1),
        ("3 > 2 > 2", 0),
        ("not 1 > 2 and 0 or 0", 0),
        ("0.1 * 3 == 0.3", 1),
        ("floor(0.1 * 3 / 0.3) + ceil(1.5) + floor(-0.5)", 2),
        ("min(3, 1, 2) + max(1, 5) + abs(-2)", 8),
        ("exp(log(3)) + sqrt(16) + sin(pi / 2) + cos(0)", 9),
        ("where(z > 0, 1 / z, 7)", 7),
        ("z and 1 / z", 0),
        ("D[1] + D[e + 1]", 40),
        ("sum(D[i] * i, i, 1, 3)", 140),
        ("sum(i, i, 1, 0)", 0),
        ("integral(x^2 * sum(k, k, 1, 2), x, 0, 3)", 27),
        ("root(x^2 - 2, x, 0, 2)", math.sqrt(2)),
        ("cdf(1.959963984540054) + pdf(0) - loss(0)", 0.975),
    ],
)
def test_a_value(text, truth):
    assert value(text) == pytest.approx(truth, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "character", "words"),
    [
        ("1 + * 2", 5, "a number or a name is missing before '\\*'"),
        ("2 e", 3, "for a product, write \\*"),
        ("(1 + 2", 7, "'\\)' is missing before the end"),
        ("1 + 2)", 6, "out of place"),
        ("0,5", 2, "a decimal has a point"),
        ("5%", 2, "0.05 for 5%"),
        ("", 1, "missing before the end"),
        ("ln(2)", 1, "did you mean 'log'"),
        ("2 * min(1)", 5, "takes 2 arguments or more"),
        ("3 + lamda", 5, "did you mean 'lambda'"),
        ("1 + age", 5, "may not depend on age"),
        ("1 + 4 / z", 7, "4 / 0 has no value"),
        ("sqrt(-e)", 1, "sqrt\\(-2\\) has no value"),
        ("(-8)^0.5", 5, "has no value"),
        ("9^9^9^9", 4, "too large"),
        ("1e999", 1, "too large"),
        ("D[4]", 2, "they run from 1 to 3"),
        ("D[1.5]", 3, "not a whole number"),
        ("e[1]", 2, "only a list has entries"),
        ("root(x^2 + 1, x, 0, 1)", 1, "same sign"),
        ("integral(1 / x, x, 0, 1)", 1, "does not converge"),
        ("__import__('os')", 12, "has no meaning"),
        ("e.real", 2, "has no meaning"),
    ],
)
def test_a_refusal_points_at_the_character(text, character, words):
    with pytest.raises(ExpressionError, match=f"at character {character}, .*{words}"):
        value(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1+" * 3000 + "1", "characters long"),
        ("(" * 500 + "1" + ")" * 500, "levels deep"),
        ("-" * 500 + "1", "levels deep"),
        ("1" + "+1" * 500, "levels deep"),
        ("sum(1, i, 1, 1e15)", "operations"),
        (
            "integral(" * 5 + "x*y*u*v*w" + "".join(f", {name}, 0, 1)" for name in "xyuvw"),
            "operations",
        ),
    ],
    ids=lambda text: text[:12],
)
def test_size_and_work_are_limited(text, words):
    with pytest.raises(ExpressionError, match=words):
        value(text)


def test_definitions_can_neither_circle_nor_explode():
    with pytest.raises(ExpressionError, match="a -> b -> a"):
        Names({"a": "b + 1", "b": "2 * a"}).bind("a")
    doubling = {"a0": "t", **{f"a{n + 1}": f"a{n} + a{n}" for n in range(40)}}
    with pytest.raises(ExpressionError, match="parts when written out"):
        Names(doubling).bind("a40", ["t"])
    with pytest.raises(ExpressionError, match="levels deep"):
        Names({"a0": 1, **{f"a{n + 1}": f"a{n}" for n in range(2000)}}).bind("a2000")


def test_a_parameter_may_be_called_pi():
    assert Names({"pi": 4}).bind("pi").value == 4


def test_a_law_keeps_only_its_variables():
    law = Law(NAMES.bind("where(θ > 0, D[2] * twice, 1 / z) + D[floor(t) + 1]", ["t"]))
    assert str(law) == "20 * (2 * t) + [10, 20, 30][floor(t) + 1]"
    assert pickle.loads(pickle.dumps(law)).at("key", {"t": 1.5}) == 80


def test_a_scenario_takes_expressions_for_any_number_and_names_for_lists():
    scenario = Scenario(
        parameters={"n": 3, "sizes": [1, "n"], "h": {"value": 2, "about": "Holding"}},
        decisions={"Q": {"range": [1, 9]}},
        policy={"Q": 5},
        define={"wear": "h * age"},
        time={"horizon": "2 * n", "warmup": "n / 3"},
        stock={
            "a": {
                "holding_cost": "1 + wear",
                "demand": {"kind": "history", "values": "sizes"},
                "supply": {"lead_time": {"dist": "gamma", "mean": "h", "sd": "h / 4"}},
                "policy": {"kind": "rQ", "reorder_point": "-n", "quantity": "Q", "lots": "n - 1"},
            }
        },
    )
    stock = scenario.stock["a"]
    assert (scenario.end, scenario.time.warmup, stock.demand.values) == (6, 1, (1, 3))
    assert (stock.supply.lead_time.sd, stock.policy.quantity, stock.policy.lots) == (0.5, 5, 2)
    assert Scenario(**scenario.model_dump()) == scenario
    assert stock.holding_cost == Stock(holding_cost="1 + 2 * age").holding_cost


PIECES = [
    *"+-*/^()[],<> .",
    *("**", "<=", "==", "and", "or", "not", "0", "1", "9", "0.5", "1e308", "1e-320", "e", "D", "t"),
    *("twice", "z", "pi", "x", "θ", "²", "\n", "\x00"),
    *(f"{name}(" for name in ARGUMENTS),
]
LEAVES = st.sampled_from(["0", "1", "2.5", "9", "1e308", "1e-320", "t", "x", "D", "z", "twice"])


def grown(parts):
    signs = st.sampled_from(["+", "-", "*", "/", "^", "<", ">=", "!=", "and", "or"])
    calls = st.sampled_from(sorted(ARGUMENTS.items())).flatmap(
        lambda each: st.lists(parts, min_size=each[1][0], max_size=each[1][0]).map(
            lambda p: f"{each[0]}({', '.join([p[0], 'x', *p[2:]] if len(p) == 4 else p)})"
        )
    )
    forms = st.sampled_from(
        ["({} {} {})", "{} {} {}", "-{} {} {}", "(not {} {} {})", "D[{} {} {}]"]
    )
    return calls | st.builds(lambda form, *each: form.format(*each), forms, parts, signs, parts)


WELL_FORMED = st.recursive(LEAVES, grown, max_leaves=10)


@settings(max_examples=600)
@given(st.text(max_size=30) | st.lists(st.sampled_from(PIECES)).map("".join) | WELL_FORMED)
@example("sum(1e308, x, 1, 9)")
@example("root(x, x, -1e308, 1e308)")
@example("[[1]][1]")
@example("[[1], 2][t]")
@example("[1, 2] + t")
def test_any_text_gives_a_value_or_a_clear_error(text):
    try:
        tree = NAMES.bind(text, ["t"])
        law = None if tree.kind in ("number", "list") else Law(tree)
    except ExpressionError as error:
        message = str(error)
        assert 0 <= error.place.index <= len(error.place.text)  # noqa: PT017
        assert "at character" in message
        assert "\n" not in message
        return
    if law is None:
        assert all(math.isfinite(each.value) for each in tree.parts or [tree])
    else:
        with np.errstate(all="ignore"):
            assert np.shape(law.along({"t": np.array([0.3, 1.7])}, [])) in ((), (2,))


@settings(max_examples=300)
@given(WELL_FORMED)
def test_a_tree_reads_back_from_its_text(text):
    try:
        tree = parse(text)
    except ExpressionError:
        return
    assert parse(str(tree)) == tree

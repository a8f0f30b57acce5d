"""LaTeX reads as a paper means it, or is refused."""

import contextlib
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lotsim.inputs.sources import case_from, read
from sim.expressions.parser import parse
from sim.expressions.tree import ExpressionError
from tests.formulas.typeset import PAPERS
from validation.audit.subject import Subject
from validation.formulas.latex.reader import read_latex
from validation.formulas.latex.vocabulary import Vocabulary
from validation.formulas.latex.writer import as_latex
from validation.formulas.values import columns_from
from validation.systems.registry import CATALOGUE, catalogue_names

NAMES = ["D", "K", "h", "T", "M", "n", "t1", "Ie", "theta", "δ", "cap", "h_max", "Qbar", "d", "l"]


def words(*more):
    return Vocabulary(frozenset([*NAMES, "m", "f", *more]), frozenset("m"), frozenset("f"))


@pytest.mark.parametrize("name", catalogue_names())
def test_each_formula_of_the_catalogue_reads_the_same_in_latex(name):
    data = tomllib.loads((CATALOGUE / f"{name}.toml").read_text())
    plain = case_from(read(data))
    for key, latex in PAPERS[name].items():
        *tables, last = key.split(".")
        holder = data
        for table in tables:
            holder = holder[table]
        holder[int(last) if last.isdecimal() else last] = f"${latex}$"
    typeset = case_from(read(data))
    subject, lot = (
        Subject(plain.system.with_middle_policy(plain), {}),
        np.random.default_rng(0),
    )
    points = [{k: span.at(lot.random()) for k, span in subject.ranges.items()} for _ in range(20)]
    anywhere, columns = map(columns_from, (points, [*filter(subject.allows, points)]))
    for form, ours in plain.system.formulas.items():
        theirs = typeset.system.formulas[form]
        # A solver that is called by name is no formula of a paper's.
        assert all(line.is_latex or line.tree.kind == "call" for line in theirs.lines)
        for group in ("terms", "optimum"):
            for key, line in getattr(ours, group).items():
                if key in ours.lists:
                    continue
                found = theirs.value_of(getattr(theirs, group)[key].tree, columns)
                assert found == pytest.approx(ours.value_of(line.tree, columns), rel=1e-10), key
        assert ((theirs.breaches(anywhere) > 0) == (ours.breaches(anywhere) > 0)).all()


@pytest.mark.parametrize(
    ("latex", "plain"),
    [
        (r"\frac12 hDT^2", "1 / 2 * h * D * T^2"),
        (r"\dfrac{K}{T}+\tfrac{hD}2.", "K / T + h * D / 2"),
        (r"{K \over T}", "K / T"),
        (r"D\left(T-t_1\right)", "D * (T - t1)"),
        (r"\bigl[T - M\bigr]^{+}", "max(T - M, 0)"),
        (r"I_{e}D + I_eD + Ie + t1", "Ie * D + Ie * D + Ie + t1"),
        (r"t_1^2 + t^2_1 + {t_1}^2", "t1^2 + t1^2 + t1^2"),
        (r"T^2h", "T^2 * h"),
        (r"\delta\theta + δθ + \vartheta", "δ * theta + δ * theta + theta"),
        (r"h_{\text{max}} \mathrm{cap} \bar{Q} \ell", "h_max * cap * Qbar * l"),
        (r"e^{-\theta T} + \mathrm{e}^T + \exp\{T\}", "exp(-theta * T) + exp(T) + exp(T)"),
        (r"\ln T + \ln(T) D + \ln^2(T)", "log(T) + log(T) * D + log(T)^2"),
        (r"\log_2(n)", "log(n) / log(2)"),
        (r"\sqrt{2K} \sqrt[3]{D}", "sqrt(2 * K) * D^(1 / 3)"),
        (r"|T - M| + \left|M\right| + \lceil T \rceil", "abs(T - M) + abs(M) + ceil(T)"),
        (r"\Phi(T) + \phi(T) + 2\pi", "cdf(T) + pdf(T) + 2 * pi"),
        (r"2 \times 10^{-3} \cdot K / T", "2 * 10^-3 * K / T"),
        (r"\sum_{i=1}^{n} m_i i + K", "sum(m[i] * i, i, 1, n) + K"),
        (r"\sum\limits_{i=2}^n m_{i-1}", "sum(m[i - 1], i, 2, n)"),
        (r"\int_0^T D + Kt \, dt + K", "integral(D + K * t, t, 0, T) + K"),
        (r"\int_0^{t_1} d t \, dt", "integral(d * t, t, 0, t1)"),
        (r"\int_0^T\int_t^T u\,du\,dt", "integral(integral(u, u, t, T), t, 0, T)"),
        (r"\sum_{i=1}^n \int_0^i 1 + t\,dt", "sum(integral(1 + t, t, 0, i), i, 1, n)"),
        (r"2n! + (n - 1)! + n!^2", "2 * factorial(n) + factorial(n - 1) + factorial(n)^2"),
        (r"T^n / n! \! + K", "T^n / factorial(n) + K"),
        (r"hf(0)", "h * f(0)"),
        (r"\begin{cases} K, & T \le M \\ D, & M < T \end{cases}", "where(T <= M, K, D)"),
        (
            r"\left\{\begin{array}{ll} K & \text{if } T<M \\ D & \text{else}\end{array}\right.",
            "where(T < M, K, D)",
        ),
        # A gap between the cases is kept, and not filled with the last one.
        (
            r"\begin{cases} K & T < M \\ D & T > 2M \end{cases}",
            "where(T < M, K, where(T > 2 * M, D, 0 / 0))",
        ),
    ],
)
def test_what_papers_print(latex, plain):
    assert read_latex(f"${latex}$", words()) == parse(plain, frozenset("f"))


@pytest.mark.parametrize(
    ("latex", "more", "reason"),
    [
        (r"hDT^2/2T", "", "a/bc"),
        (r"1/2 h", "", "a/bc"),
        (r"K/T(1+n)", "", "a/bc"),
        (r"\ln 2T", "", "how far"),
        (r"\ln T/M", "", "how far"),
        (r"\ln(T)^2", "", "the power may be"),
        (r"\sin^{-1}(T)", "", "not clear"),
        (r"D(T)", "", "function or a product"),
        (r"e^{T}", "e", "Euler"),
        (r"cap", "c a p", "may be"),
        (r"t_1", "t_1", "may be"),
        (r"m_1", "m1", "may be"),
        (r"\theta", "θ", "may be"),
        (r"T^10", "", "first digit"),
        (r"T^-1", "", "braces"),
        (r"T^2^3", "", "two powers"),
        (r"{T+M}^2", "", "braces do not print"),
        (r"h{T+M}", "", "braces do not print"),
        (r"2\frac{1}{2}", "", "mixed number"),
        (r"T2", "", "no sign"),
        (r"1\,000", "", "no sign"),
        (r"0,5", "", "a decimal has a point"),
        (r"1e-3", "e", "power of ten"),
        (r"K = T", "", "right side"),
        (r"\int_0^T D", "", "where this integral ends"),
        (r"\int D\,dt", "", "both its limits"),
        (r"\sum_i m_i", "", "both its limits"),
        (r"\int_0^\infty D\,dt", "", "finite limit"),
        (r"hDT \pm K", "", "one sign"),
        (r"2^n!", "", "put brackets"),
        (r"n!!", "", "put brackets"),
        (r"\begin{cases} K & n!=2 \\ D & \text{else} \end{cases}", "", "not equal"),
        (r"\thta", "", "cannot be read"),
        (r"D \alpha", "", "no name 'alpha'"),
        (r"t_2", "", "no name 't2'"),
        (r"(T + M]", "", "closes no bracket"),
        (r"\input{secret}", "", "cannot be read"),
        ("\frac{K}{T}", "", "single quotes"),
        ("K \times T", "", "single quotes"),
        (r"\begin{cases} K & T \end{cases}", "", "no condition"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(latex, more, reason):
    with pytest.raises(ExpressionError, match=reason):
        read_latex(f"${latex}$", words(*more.split()))


def formulas(names):
    def grow(inner):
        pair = st.tuples(inner, inner)
        signs = ["+", "-", "*", "/", "^", "<", ">=", "==", "and", "or"]
        calls = [
            "-",
            "not ",
            "exp",
            "log",
            "sqrt",
            "sin",
            "abs",
            "floor",
            "factorial",
            "cdf",
            "pdf",
            "loss",
            "f",
        ]
        shapes = [
            "max({}, {})",
            "where(T < M, {}, {})",
            "where({}, {}, K)",
            "sum(({}) * i, i, 1, {})",
            "sum({}, i, {}, n)",
            "integral({}, u, 0, {})",
            "root(x - ({}), x, {}, T)",
            "m[{}] * ({})",
        ]
        return st.one_of(
            st.builds(lambda p, sign: f"({p[0]}) {sign} ({p[1]})", pair, st.sampled_from(signs)),
            st.builds("{}({})".format, st.sampled_from(calls), inner),
            st.builds(lambda p, shape: shape.format(*p), pair, st.sampled_from(shapes)),
        )

    return st.recursive(
        st.sampled_from([*names, "0", "2", "12", "0.5", "1e-7"]), grow, max_leaves=9
    )


@pytest.mark.parametrize("more", [[], ["e", "phi", "c", "a", "p", "t_1", "m2"]])
@settings(max_examples=max(100, settings().max_examples))
@given(data=st.data())
def test_a_tree_written_as_latex_reads_back_the_same(more, data):
    tree = parse(data.draw(formulas([*NAMES, *more])), frozenset("f"))
    latex = as_latex(tree, words(*more).names, {"m"})
    assert read_latex(f"${latex}$", words(*more), is_condition=True) == tree


PIECES = [
    *"{}()[]^_|&,.=<+-/'$%#2eidtTmfθ ",
    *(r"\frac", r"\sqrt", r"\int_0^T", r"\int", r"\sum_{i=1}^n", r"\sum", r"\ln", r"\max", r"\bar"),
    *(r"\left(", r"\right)", r"\begin{cases}", r"\end{cases}", r"\\", r"\text{if}", r"\text{}"),
    *(r"\operatorname{root}", r"\over", r"\lnot", r"\Phi", "dt", "{}", "10", "\\", "²"),
]


@settings(max_examples=max(600, settings().max_examples))
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=20))
def test_any_text_gives_a_tree_or_a_clear_refusal(text):
    with contextlib.suppress(ExpressionError):
        tree = read_latex(f"${text}$", words())
        assert parse(str(tree), frozenset("f")) == tree


@pytest.mark.parametrize(
    "text",
    [
        "(" * 900 + "T" + ")" * 900,
        r"\sqrt{" * 400 + "T" + "}" * 400,
        "T+" * 2000 + "T",
        "T" * 4000,
        "T " * 3000,
        r"\sum_{i=1}^n" * 300 + "T",
        r"\ln" * 900 + " T",
        r"\lnot" * 900 + " T",
        "h(" * 45 + "T + M" + ")" * 45 + "X",
        "h(K+" * 60 + "T" + ")" * 60,
    ],
    ids=lambda text: text[:12],
)
def test_a_monstrous_formula_is_refused(text):
    with pytest.raises(ExpressionError):
        read_latex(f"${text}$", words())

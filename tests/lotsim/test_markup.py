import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

import lotsim
from lotsim.outputs.markup import as_html, as_latex, as_markdown
from lotsim.outputs.tables import TextTable

HOSTILE = r"<script>alert(1)</script> R&D &amp; a_b_ 5% $x$ a|b \| c\d *e* [f](g) #{h}~^`i`"
NAMES = st.text(r"<>&_%$|\*[]()#{}~^`!-+=.1a/;", min_size=1, max_size=12)
PLAIN_TAGS = {"div", "p", "strong", "span", "table", "caption", "thead", "tbody", "tr", "th", "td"}


class Shown(HTMLParser):
    """What a browser would show: the tags, and the text of each block."""

    def __init__(self, page):
        super().__init__()
        self.tags, self.blocks = set(), [""]
        self.feed(page)
        self.blocks = [block.strip() for block in self.blocks if block.strip()]

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.blocks += [""] * (tag != "span")

    def handle_data(self, data):
        self.blocks[-1] += data


def everywhere(name):
    return f"a{name}a", [TextTable(name, (name, "value"), [(name, "-1.5 ± 0.2")])], [name]


@given(NAMES)
@example(HOSTILE)
def test_names_stay_text_in_html_and_markdown(name):
    markdown = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    for page in (as_html(*everywhere(name)), markdown.render(as_markdown(*everywhere(name)))):
        shown = Shown(page)
        assert shown.tags <= PLAIN_TAGS
        assert shown.blocks == [f"a{name}a", name, name, "value", name, "-1.5 ± 0.2", name]


def test_latex_by_hand():
    table = TextTable("", ("a&b", "θ"), [(r"[x]_1 5% $ | \ <", "-1.5 ± 0.2")])
    lines = as_latex("--set", [table], []).splitlines()
    assert r"\noindent\textbf{-{}-set}" in lines
    assert r"\begin{tabular}{lr}" in lines
    assert r"a\&b & \ensuremath{\theta} \\" in lines
    assert (
        r"{[}x{]}\_1 5\% \$ \textbar{} \textbackslash{} \textless{}"
        r" & \ensuremath{-}1.5 \ensuremath{\pm} 0.2 \\"
    ) in lines


@given(NAMES)
@example(HOSTILE)
def test_a_name_adds_no_active_character_to_latex(name):
    def skeleton(text):
        text = re.sub(r".*tabcolsep.*", "", text)  # A long name makes the type smaller.
        bare = re.sub(r"\\[&%$#_{}]|\\text\w+\{\}|\\ensuremath\{-\}|\{[\[\]*]?\}", "", text)
        return re.sub(r"[^\\&%$#_{}~^<>|\[\]*]", "", bare)

    assert skeleton(as_latex(*everywhere(name))) == skeleton(as_latex(*everywhere("x")))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(tmp_path):
    long = TextTable("", ("n", "λ ≤ ∞"), [(HOSTILE[:20], "1")] * 90)
    body = as_latex(*everywhere(HOSTILE)) + as_latex("long", [long], [])
    head = "\\documentclass{article}\\usepackage{booktabs,longtable}\\begin{document}\n"
    (tmp_path / "a.tex").write_text(f"{head}{body}\\end{{document}}\n", encoding="utf-8")
    done = subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, input=b"")
    assert done.returncode == 0


def test_a_notebook_shows_the_tables_and_the_warnings():
    solution = lotsim.solve("eoq", policy={"lot_size": 123})
    assert {"lot_size", "123"} <= set(Shown(solution._repr_html_()).blocks)
    assert "known error" in lotsim.solve("capacity", form="published")._repr_html_()


@pytest.mark.parametrize(
    ("name", "row"),
    [("a.tex", r"lot\_size & 123 \\"), ("a.md", r"| lot\_size | 123 |"), ("a.html", ">123</td>")],
)
def test_export_goes_by_the_ending(cli, name, row):
    assert cli(f"solve eoq --policy lot_size=123 --export {name}").status == 0
    assert row in Path(name).read_text(encoding="utf-8")


def test_an_unknown_ending_is_refused(cli):
    done = cli("models --export a.docx")
    assert (done.status, done.out) == (2, "")
    assert ".tex, .md or .html" in done.err


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_wide_tables_fit_an_article_s_page(tmp_path):
    results = lotsim.validate("vmi"), lotsim.run("warehouse", replications=2, engine="simpy")
    head = "\\documentclass{article}\\usepackage{booktabs}\\begin{document}\n"
    body = "".join(each.to_latex() for each in results)
    (tmp_path / "a.tex").write_text(f"{head}{body}\\end{{document}}\n", encoding="utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, input=b"", check=True)
    assert "Overfull" not in (tmp_path / "a.log").read_text(encoding="latin-1")

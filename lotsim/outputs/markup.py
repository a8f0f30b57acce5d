"""Results as HTML, LaTeX and Markdown. Users' names are never read as markup."""

import html
import re
from collections.abc import Sequence

from lotsim.outputs.encoding import greek_name
from lotsim.outputs.tables import TextTable
from lotsim.outputs.terminal import printable

_VERDICT_COLOURS = {"agrees": "#00795a", "differs": "#c04a00", "inconclusive": "#946300"}
_ROWS_ON_A_PAGE = 40
_SMALLER = ((96, r"\tiny"), (88, r"\scriptsize"), (80, r"\footnotesize"), (66, r"\small"))

_LATEX = {
    **{special: f"\\{special}" for special in "&%$#_{}"},
    # After a row's end, a bracket or a star would be taken for an option.
    **{special: f"{{{special}}}" for special in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    **{
        sign: f"\\ensuremath{{{command}}}"
        for sign, command in {
            "±": r"\pm",
            "−": "-",
            "≤": r"\leq",
            "≥": r"\geq",
            "≈": r"\approx",
            "≠": r"\neq",
            "∞": r"\infty",
            "∝": r"\propto",
            "√": r"\surd",
            "′": "'",
        }.items()
    },
    **{
        letter: f"\\ensuremath{{\\{greek_name(letter)}}}"
        for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΣΦΩ"
    },
    **{digit: f"\\textsubscript{{{value}}}" for value, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}


def as_html(headline: str, tables: Sequence[TextTable], remarks: Sequence[str]) -> str:
    """A fragment, for a notebook or a page of the user's own."""
    parts = [
        f"<p><strong>{_html(headline)}</strong></p>",
        *map(html_table, tables),
        *(f'<div style="white-space:pre-wrap">{_html(each) or " "}</div>' for each in remarks),
    ]
    return "\n".join(['<div class="lotsim tex2jax_ignore mathjax_ignore">', *parts, "</div>\n"])


def as_page(headline: str, tables: Sequence[TextTable], remarks: Sequence[str]) -> str:
    """A whole HTML file."""
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n'
        f"<title>{html.escape(printable(headline))}</title>\n"
        "<style>body{font-family:system-ui,sans-serif} table{border-collapse:collapse;margin:1em 0}"
        " th,td{padding:.2em .7em} th{border-bottom:1px solid}</style>\n"
        f"{as_html(headline, tables, remarks)}</html>\n"
    )


def html_table(table: TextTable) -> str:
    """A `<table>` with inline styles, so that it looks the same in any page or notebook."""

    def row(cells: Sequence[str], tag: str) -> str:
        written = []
        for place, cell in enumerate(cells):
            style = "left" if place < table.labels else "right;white-space:nowrap"
            if cell in _VERDICT_COLOURS:
                style += f";color:{_VERDICT_COLOURS[cell]};font-weight:600"
            written.append(f'<{tag} style="text-align:{style}">{_html(cell)}</{tag}>')
        return f"<tr>{''.join(written)}</tr>"

    caption = f'<caption style="caption-side:top;text-align:left">{_html(table.title)}</caption>'
    return "\n".join(
        [
            f"<table>{caption if table.title else ''}",
            f"<thead>{row(table.columns, 'th')}</thead><tbody>",
            *(row(cells, "td") for cells in table.rows),
            "</tbody></table>",
        ]
    )


def _html(text: str) -> str:
    # A notebook reads what lies between two dollars of one element as mathematics.
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def as_latex(headline: str, tables: Sequence[TextTable], remarks: Sequence[str]) -> str:
    """A fragment to `\\input`. Its first line names the packages that it needs."""
    long = any(len(table.rows) > _ROWS_ON_A_PAGE for table in tables)
    parts = [
        f"% Needs \\usepackage{{booktabs{',longtable' if long else ''}}}",
        f"\\noindent\\textbf{{{_latex(headline)}}}",
        *map(_latex_table, tables),
        *(f"\\noindent {_latex(each)}" for each in remarks if each),
    ]
    return "\n\n".join(parts) + "\n"


def _latex_table(table: TextTable) -> str:
    def row(cells: Sequence[str]) -> str:
        return " & ".join(map(_latex, cells)) + r" \\"

    long = len(table.rows) > _ROWS_ON_A_PAGE
    environment = "longtable" if long else "tabular"
    sides = "".join("l" if place < table.labels else "r" for place in range(len(table.columns)))
    lines = [
        f"\\begin{{{environment}}}{{{sides}}}",
        r"\toprule",
        row(table.columns),
        r"\midrule\endhead" if long else r"\midrule",
        *map(row, table.rows),
        r"\bottomrule",
        f"\\end{{{environment}}}",
    ]
    title = []
    if table.title:
        # The star keeps a title on the page of its table.
        ending = r"\par\nopagebreak" if long else r"\\*[1ex]"
        title.append(_latex(table.title) + ending)
    return "\n".join([r"\begin{center}", *title, *_to_fit(table), *lines, r"\end{center}"])


def _to_fit(table: TextTable) -> list[str]:
    """Smaller type for a table that would stick out of an article's page."""
    columns = zip(table.columns, *table.rows, strict=True)
    # A per cent sign and a ± are each about two digits wide.
    letters = sum(max(len(e) + e.count("%") + e.count("±") for e in each) + 2 for each in columns)
    for least, size in _SMALLER:
        if letters > least:
            return [rf"{size}\setlength{{\tabcolsep}}{{4pt}}"]
    return []


def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in printable(text))
    signed = re.sub(r"(?<!\S)-(?=\d)", r"\\ensuremath{-}", escaped)
    # Two hyphens would be set as a dash.
    return re.sub(r"-(?=-)", "-{}", signed)


def as_markdown(headline: str, tables: Sequence[TextTable], remarks: Sequence[str]) -> str:
    """Pipe tables, as GitHub, Jupyter and Pandoc read them."""
    parts = [f"**{_markdown(headline)}**"]
    for table in tables:
        parts += [_paragraph(table.title), _markdown_table(table)]
    return "\n\n".join(filter(None, [*parts, *map(_paragraph, remarks)])) + "\n"


def _markdown_table(table: TextTable) -> str:
    sides = [":--" if place < table.labels else "--:" for place in range(len(table.columns))]
    rows = [map(_markdown, table.columns), sides, *(map(_markdown, row) for row in table.rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in rows)


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&$~^]", r"\\\g<0>", printable(text).strip())


def _paragraph(text: str) -> str:
    """Text that cannot open a heading or a list."""
    return re.sub(r"^(\d*)([#+=.)-])", r"\1\\\2", _markdown(text))

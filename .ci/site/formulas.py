"""A MkDocs hook that typesets $`…`$, GitHub's inline formula, as MathML. That needs no script."""

import html
import re

from latex2mathml.converter import convert

# Markdown has made the backticks a code span, which keeps its hands off the LaTeX inside.
FORMULA = re.compile(r"\$<code>(.*?)</code>\$", re.DOTALL)


def typeset(found: re.Match[str]) -> str:
    latex = html.unescape(found[1])
    # MathML leaves no room between a factor and the name of a function.
    return convert(re.sub(r"(?<=[\w})] )(?=\\(ln|exp|min|max)\b)", r"\\,", latex))


def on_page_content(content: str, **_: object) -> str:
    return FORMULA.sub(typeset, content)

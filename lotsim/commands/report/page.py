"""A report as one HTML page, with its figures inside it."""

import base64
import io
import platform
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from importlib.resources import files
from typing import Any

from lotsim.commands.report.sections import Drawing, reason
from lotsim.outputs.markup import html_table
from lotsim.version import __version__

_LIBRARIES = ("simpy", "numpy", "scipy", "numba", "pandas", "pydantic", "matplotlib")


@dataclass(frozen=True)
class Picture:
    """A figure as a data address, or else the reason why it is `missing`."""

    caption: str
    address: str | None = None
    missing: str | None = None


def picture(drawing: Drawing) -> Picture:
    """Draw a figure as SVG. A failure becomes its reason, and leaves no figure open."""
    import matplotlib as mpl
    import matplotlib.pyplot as plt

    before, image = set(plt.get_fignums()), io.BytesIO()
    try:
        # With no date and no random names, the same report has the same bytes.
        with plt.ioff(), mpl.rc_context({"svg.hashsalt": "lotsim", "svg.fonttype": "path"}):
            drawn = drawing.draw()
            figure = (drawn if hasattr(drawn, "figure") else drawn[0]).figure
            figure.savefig(image, format="svg", metadata={"Date": None})
    except Exception as error:  # A figure must not cost the page.
        return Picture(drawing.caption, missing=reason(error))
    finally:
        for number in set(plt.get_fignums()) - before:
            plt.close(number)
    encoded = base64.b64encode(image.getvalue()).decode()
    return Picture(drawing.caption, f"data:image/svg+xml;base64,{encoded}")


def versions() -> dict[str, str]:
    """Those of lotsim, Python and the main libraries, by name."""
    own = {"lotsim": __version__, "Python": platform.python_version()}
    return own | {name: _installed(name) for name in _LIBRARIES}


def _installed(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:
        return "not installed"  # lotsim runs without Numba.


def render(**content: Any) -> str:
    """Fill the page's template, escaping all text."""
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = (
        files("lotsim.commands.report").joinpath("report.html.jinja").read_text(encoding="utf-8")
    )
    return environment.from_string(template).render(html_table=html_table, **content)

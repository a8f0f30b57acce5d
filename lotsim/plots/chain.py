"""The network: stocks as boxes, with goods moving from left to right."""

import textwrap
from itertools import groupby

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch, Patch, Rectangle

from lotsim.docstrings import with_shared_parameters
from lotsim.inputs.sources import Changes, Source, load
from lotsim.outputs.style import BLUE, GREEN, GREY, ORANGE, VERMILION, literal, panel
from lotsim.plots.arrangement import Box, Route, buyers_outside, columns_of, routes_between
from sim import Scenario, Stock
from sim.scenario.graph import sources_of

_HALF_WIDTH, _HALF_HEIGHT, _STUB = 0.34, 0.3, 0.2
# A frame stands off its boxes by this much. Loops run under the network, this far apart.
_MARGIN, _LOOP = 0.05, 0.36
_HOLDS, _MAKES = (BLUE, "#E0EEF6", "holds"), (ORANGE, "#FCEFD2", "makes and holds")


@with_shared_parameters
def network(
    source: Source,
    *,
    overrides: Changes = None,
    policy: Changes = None,
    form: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Who supplies whom. In a tier of more than eight, stocks that stand alike share a box.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: If the input is not valid.

    Examples:
        >>> from lotsim import plots
        >>> plots.network("warehouse").figure.savefig("network.pdf")
    """
    scenario = load(source, overrides=overrides, policy=policy, form=form)
    columns = columns_of(scenario)
    rows = max(map(len, columns))
    boxes = {name: box for column in columns for box in column for name in box.names}
    routes = routes_between(scenario, boxes)
    loops = list(dict.fromkeys((e.what, e.target.names[0]) for e in routes if not e.is_step))
    top = -rows / 2 - (0.25 if any(box.machines for box in boxes.values()) else 0.1)
    bottom = rows / 2 + 0.1 + _LOOP * len(loops)
    with panel(ax, height=0.75 + 0.62 * (bottom - top), width=max(6.5, 1.1 * len(columns))) as ax:
        span = max(len(columns), 3) + 0.2
        middle = (len(columns) - 1) / 2
        ax.set(xlim=(middle - span / 2, middle + span / 2), ylim=(bottom, top))
        ax.set_axis_off()
        inches = ax.bbox.width / ax.figure.dpi / 0.85
        letters = max(8, int(inches / span * 2 * _HALF_WIDTH * 15))
        outside = buyers_outside(scenario)
        for column in columns:
            _draw_machines(ax, column, letters)
            for box in column:
                _draw_box(ax, box, scenario.stock[box.names[0]], letters)
                _draw_arrows(ax, box, scenario, boxes, box.names[0] in outside)
        labelled = set()
        for route in routes:
            key = route.what, route.target.names[0]
            depth = rows / 2 + _LOOP * loops.index(key) + 0.05 if key in loops else 0.0
            _draw_route(ax, route, depth, boxes, route.is_step or key not in labelled)
            labelled.add(key)
        _legend(ax, scenario)
        return ax


def _draw_machines(ax: Axes, column: list[Box], letters: int) -> None:
    """A frame around the products that take turns on one machine."""
    for machines, group in groupby(column, key=lambda box: box.machines):
        if not machines:
            continue
        framed = list(group)
        first = framed[0]
        left, top = first.x - _HALF_WIDTH - _MARGIN, first.y - _HALF_HEIGHT - 1.6 * _MARGIN
        size = 2 * (first.x - left), 2 * (first.y - top) + len(framed) - 1
        frame = FancyBboxPatch((left, top), *size, boxstyle="round,pad=0,rounding_size=0.04")
        frame.set(facecolor="#F3F3F3", edgecolor=GREY, linewidth=0.8, zorder=0.5)
        ax.add_patch(frame)
        name = textwrap.shorten(f"machine: {machines}", letters + 9, placeholder="…")
        ax.text(left, top - 0.02, literal(name), size=7, color=GREY, va="bottom")


def _draw_box(ax: Axes, box: Box, stock: Stock, letters: int) -> None:
    edge, face, _ = _MAKES if stock.production else _HOLDS
    layers = 3 if len(box.names) > 1 else 1
    for behind in reversed(range(layers)):
        corner = (box.x - _HALF_WIDTH + 0.015 * behind, box.y - _HALF_HEIGHT - 0.06 * behind)
        size = (2 * _HALF_WIDTH, 2 * _HALF_HEIGHT)
        ax.add_patch(Rectangle(corner, *size, facecolor=face, edgecolor=edge, zorder=2))
    first, last = (name.replace("_", " ") for name in (box.names[0], box.names[-1]))
    if len(box.names) == 1:
        lines = textwrap.wrap(first, letters, max_lines=2, placeholder="…")
    else:
        both = f"{first} … {last}"
        lines = [f"{len(box.names)} stocks", both if len(both) <= letters else both[:letters] + "…"]
    ax.text(box.x, box.y, literal("\n".join(lines)), ha="center", va="center", size=8, zorder=3)


def _draw_arrows(
    ax: Axes, box: Box, scenario: Scenario, boxes: dict[str, Box], buys_outside: bool
) -> None:
    def arrow(*ends: tuple[float, float], colour: str, bend: float = 0.0) -> None:
        patch = FancyArrowPatch(*ends, arrowstyle="-|>", mutation_scale=9, shrinkA=0, shrinkB=0)
        patch.set(color=colour, connectionstyle=f"arc3,rad={bend}", linewidth=1, clip_on=False)
        ax.add_patch(patch)

    stock = scenario.stock[box.names[0]]
    left = box.x - _HALF_WIDTH
    sources = {boxes[each].names[0]: boxes[each] for each in sources_of(stock)}
    for source in sources.values():
        bend = 0.0 if box.x - source.x == 1 else -0.4 / (box.x - source.x) - 0.1
        arrow((source.x + _HALF_WIDTH, source.y), (left, box.y), colour="black", bend=bend)
    # Away from the chain's ends a stub stands aside, clear of the arrows between stocks.
    if buys_outside:
        aside = -0.22 if box.x else 0.0
        arrow((left - _STUB, box.y + 1.6 * aside), (left, box.y + aside), colour=GREY)
    if stock.demand:
        arrow(*_to_customers(box, boxes), colour=GREEN)


def _to_customers(box: Box, boxes: dict[str, Box]) -> list[tuple[float, float]]:
    right = box.x + _HALF_WIDTH
    aside = 0.22 if any(other.x > box.x for other in boxes.values()) else 0.0
    return [(right, box.y + aside), (right + _STUB, box.y + 1.6 * aside)]


def _draw_route(
    ax: Axes, route: Route, depth: float, boxes: dict[str, Box], with_label: bool
) -> None:
    """A dashed arrow. A loop runs between the columns, and under them all at this `depth`."""
    source, target, clear = route.source, route.target, _HALF_WIDTH + 2 * _MARGIN
    if route.is_step:
        x, side = source.x + 0.1, _HALF_HEIGHT * (target.y - source.y)
        corners = [(x, source.y + side), (x, target.y - side)]
        at, offset, sides = (x, target.y - 1.5 * side), (4, 0), ("left", "center")
    else:
        if route.what == "returns":
            x, y = _to_customers(source, boxes)[1]
            leaving = [(x, y), (x + 0.03, y), (x + 0.03, depth)]
        elif source.is_lowest:
            leaving = [(source.x + 0.1, y) for y in (source.y + _HALF_HEIGHT, depth)]
        else:
            x, y = source.x + clear, source.y + 0.2
            leaving = [(source.x + _HALF_WIDTH, y), (x, y), (x, depth)]
        if target.is_lowest:
            entering = [(target.x - 0.1, y) for y in (depth, target.y + _HALF_HEIGHT)]
        else:
            x, y = target.x - clear - _MARGIN, target.y + 0.2
            entering = [(x, depth), (x, y), (target.x - _HALF_WIDTH, y)]
        corners = leaving + entering
        at = ((leaving[-1][0] + entering[0][0]) / 2, depth)
        offset, sides = (0, -2), ("center", "top")
    *line, end = corners
    ax.plot(*zip(*corners, strict=True), color=VERMILION, linewidth=1, linestyle=(0, (3, 2)))
    head = FancyArrowPatch(line[-1], end, arrowstyle="-|>", mutation_scale=9, shrinkA=0, shrinkB=0)
    head.set(color=VERMILION, linewidth=0, clip_on=False)
    ax.add_patch(head)
    if with_label:
        label = ax.annotate(route.what, at, offset, textcoords="offset points", size=7)
        label.set(color=VERMILION, ha=sides[0], va=sides[1], annotation_clip=False)


def _legend(ax: Axes, scenario: Scenario) -> None:
    stocks = scenario.stock.values()
    kinds = dict.fromkeys(_MAKES if stock.production else _HOLDS for stock in stocks)
    handles: list[Patch | Line2D] = [
        Patch(edgecolor=edge, facecolor=face, label=label) for edge, face, label in kinds
    ]
    if buyers_outside(scenario):
        handles.append(Line2D([], [], color=GREY, marker=">", ms=4, label="from outside"))
    if any(stock.demand for stock in stocks):
        handles.append(Line2D([], [], color=GREEN, marker=">", ms=4, label="to customers"))
    ax.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4)

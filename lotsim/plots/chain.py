"""The network: stocks as boxes, with goods moving from left to right."""

import re
import textwrap
from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch, Rectangle

from lotsim.docstrings import with_shared_parameters
from lotsim.inputs.loading import Changes, Source, load
from lotsim.outputs.style import BLUE, GREEN, GREY, ORANGE, VERMILION, literal, panel
from sim import Scenario, Stock
from sim.scenario.graph import ROUTES, routes_of, sources_of, upstream_first
from sim.scenario.supply import OUTSIDE

_MOST_IN_TIER = 8
_HALF_WIDTH, _HALF_HEIGHT, _STUB = 0.34, 0.3, 0.2
_HOLDS, _MAKES = (BLUE, "#E0EEF6", "holds"), (ORANGE, "#FCEFD2", "makes and holds")


@dataclass
class _Box:
    """One stock, or several that stand alike in a crowded tier."""

    names: list[str]
    x: float
    y: float = 0.0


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

    Example:
        >>> from lotsim import plots
        >>> plots.network("warehouse").figure.savefig("network.pdf")
    """
    scenario = load(source, overrides=overrides, policy=policy, form=form)
    columns = _columns(scenario)
    rows = max(map(len, columns))
    width = max(6.5, 1.1 * len(columns))
    with panel(ax, height=0.9 + 0.62 * rows, width=width) as ax:
        span = max(len(columns), 3) + 0.2
        middle = (len(columns) - 1) / 2
        ax.set(xlim=(middle - span / 2, middle + span / 2), ylim=(rows / 2 + 0.1, -rows / 2 - 0.1))
        if any(map(routes_of, scenario.stock.values())):
            ax.set_ylim(rows / 2 + 0.45, -rows / 2 - 0.1)
        ax.set_axis_off()
        inches = ax.bbox.width / ax.figure.dpi / 0.85
        letters = max(8, int(inches / span * 2 * _HALF_WIDTH * 15))
        outside = _buyers_outside(scenario)
        boxes = {name: box for column in columns for box in column for name in box.names}
        for column in columns:
            for box in column:
                _draw_box(ax, box, scenario.stock[box.names[0]], letters)
                _draw_arrows(ax, box, scenario, boxes, box.names[0] in outside)
                _draw_routes(ax, box, scenario.stock[box.names[0]], boxes)
        _legend(ax, scenario)
        return ax


def tiers_of(scenario: Scenario) -> list[list[str]]:
    """Stocks by distance from the sources; one with no source stands just before its first use."""
    stocks, depth = scenario.stock, dict[str, int]()
    users = defaultdict(list)
    for name in upstream_first(stocks):
        depth[name] = max((depth[each] + 1 for each in sources_of(stocks[name])), default=0)
        for each in sources_of(stocks[name]):
            users[each].append(depth[name])
    tiers = defaultdict(list)
    places = {name: depth[name] or min(users[name], default=1) - 1 for name in stocks}
    for name in sorted(stocks, key=_natural):
        # A stock that only takes another's overflow, rejects or returns stands beside it.
        idle = (
            t
            for t in routes_of(stocks[name]).values()
            if not (depth[t] or users[t] or stocks[t].policy)
        )
        places |= dict.fromkeys(idle, places[name])
    for name in sorted(stocks, key=_natural):
        tiers[places[name]].append(name)
    return [tiers[each] for each in sorted(tiers)]


def _natural(name: str) -> list[str]:
    return [part.zfill(12) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def _buyers_outside(scenario: Scenario) -> set[str]:
    stocks = scenario.stock
    routed = {target for stock in stocks.values() for target in routes_of(stock).values()}
    return {
        name
        for name, stock in stocks.items()
        if any(lane.source == OUTSIDE for lane in stock.lanes)
        and (stock.policy or name not in routed)
    }


def _columns(scenario: Scenario) -> list[list[_Box]]:
    placed: dict[str, _Box] = {}
    columns, outside = [], _buyers_outside(scenario)
    for x, tier in enumerate(tiers_of(scenario)):
        groups = defaultdict(list)
        for name in tier:
            stock = scenario.stock[name]
            feeds = frozenset(placed[each].names[0] for each in sources_of(stock))
            kind = (feeds, not stock.production, not stock.demand, name in outside)
            groups[kind if len(tier) > _MOST_IN_TIER else name].append(name)
        column = [_Box(names, x) for names in groups.values()]
        for box in column:
            sources = sources_of(scenario.stock[box.names[0]])
            box.y = fmean(placed[each].y for each in sources) if sources else float("inf")
        column.sort(key=lambda box: box.y)
        for row, box in enumerate(column):
            box.y = row - (len(column) - 1) / 2
            placed |= dict.fromkeys(box.names, box)
        columns.append(column)
    return columns


def _draw_box(ax: Axes, box: _Box, stock: Stock, letters: int) -> None:
    edge, face, _ = _MAKES if stock.production else _HOLDS
    for behind in (2, 1, 0) if len(box.names) > 1 else (0,):
        corner = (box.x - _HALF_WIDTH + 0.015 * behind, box.y - _HALF_HEIGHT - 0.06 * behind)
        size = (2 * _HALF_WIDTH, 2 * _HALF_HEIGHT)
        ax.add_patch(Rectangle(corner, *size, facecolor=face, edgecolor=edge, zorder=2))
    first, last = (name.replace("_", " ") for name in (box.names[0], box.names[-1]))
    if len(box.names) == 1:
        machines = dict.fromkeys(each.machine for each in stock.productions if each.machine)
        shared = textwrap.wrap(f"on {', '.join(machines)}", letters, max_lines=1, placeholder="…")
        lines = textwrap.wrap(first, letters, max_lines=1 if machines else 2, placeholder="…")
        lines += shared if machines else []
    else:
        both = f"{first} … {last}"
        lines = [f"{len(box.names)} stocks", both if len(both) <= letters else both[:letters] + "…"]
    ax.text(box.x, box.y, literal("\n".join(lines)), ha="center", va="center", size=8, zorder=3)


def _draw_arrows(
    ax: Axes, box: _Box, scenario: Scenario, boxes: dict[str, _Box], buys_outside: bool
) -> None:
    def arrow(*ends: tuple[float, float], colour: str, bend: float = 0.0) -> None:
        patch = FancyArrowPatch(*ends, arrowstyle="-|>", mutation_scale=9, shrinkA=0, shrinkB=0)
        patch.set(color=colour, connectionstyle=f"arc3,rad={bend}", linewidth=1, clip_on=False)
        ax.add_patch(patch)

    stock = scenario.stock[box.names[0]]
    left, right = box.x - _HALF_WIDTH, box.x + _HALF_WIDTH
    for source in {boxes[each].names[0]: boxes[each] for each in sources_of(stock)}.values():
        bend = 0.0 if box.x - source.x == 1 else -0.4 / (box.x - source.x) - 0.1
        arrow((source.x + _HALF_WIDTH, source.y), (left, box.y), colour="black", bend=bend)
    # Away from the chain's ends a stub stands aside, clear of the arrows between stocks.
    if buys_outside:
        aside = 0.22 * bool(box.x)
        arrow((left - _STUB, box.y + 1.6 * aside), (left, box.y + aside), colour=GREY)
    if stock.demand:
        aside = 0.22 * any(other.x > box.x for other in boxes.values())
        arrow((right, box.y + aside), (right + _STUB, box.y + 1.6 * aside), colour=GREEN)


def _draw_routes(ax: Axes, box: _Box, stock: Stock, boxes: dict[str, _Box]) -> None:
    """Dashed arrows for what goes to another stock with no order. They pass under the boxes."""
    for key, target in routes_of(stock).items():
        other, what = boxes[target], ROUTES[key.rpartition(".")[2]]
        if other is box:
            ends, bend = [(box.x + side * 0.15, box.y + _HALF_HEIGHT) for side in (1, -1)], -0.5
        elif other.x == box.x:
            ends, bend = [(each.x + _HALF_WIDTH, each.y + 0.15) for each in (box, other)], 0.5
            bend *= -1 if other.y > box.y else 1
        else:
            ends, bend = [(each.x, each.y + _HALF_HEIGHT) for each in (box, other)], 0.14
            bend *= -1 if other.x < box.x else 1
        patch = FancyArrowPatch(*ends, arrowstyle="-|>", mutation_scale=9, shrinkA=0, shrinkB=0)
        patch.set(color=VERMILION, connectionstyle=f"arc3,rad={bend}", linewidth=1, clip_on=False)
        patch.set_linestyle((0, (3, 2)))
        ax.add_patch(patch)
        beside = other is not box and other.x == box.x
        corner, offset = ((1.0, 0.5), (3, 0)) if beside else ((0.5, 0.0), (0, -2))
        label = ax.annotate(what, corner, offset, xycoords=patch, textcoords="offset points")
        label.set(size=7, color=VERMILION, annotation_clip=False)
        label.set(ha="left" if beside else "center", va="center" if beside else "top")


def _legend(ax: Axes, scenario: Scenario) -> None:
    stocks = scenario.stock.values()
    kinds = dict.fromkeys(_MAKES if stock.production else _HOLDS for stock in stocks)
    stubs = (
        (GREY, "from outside", bool(_buyers_outside(scenario))),
        (GREEN, "to customers", any(stock.demand for stock in stocks)),
    )
    handles = [
        *(Patch(edgecolor=edge, facecolor=face, label=label) for edge, face, label in kinds),
        *(Line2D([], [], color=c, marker=">", ms=4, label=label) for c, label, on in stubs if on),
    ]
    ax.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4)

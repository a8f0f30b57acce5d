"""What a panel does to a curved stock: as it begins, and once a part of it has passed."""

import math

import numpy as np

from sim.mechanics.tally import StockCount
from sim.reference.curves.grid import is_zero, probe
from sim.reference.curves.integrals import Passed
from sim.reference.stocks.curved.balance import Balance
from sim.reference.stocks.curved.position import CurvedPosition
from sim.reference.stocks.curved.stock import ROUNDING


def begin(balance: Balance) -> None:
    """Act on the flows that hold from now on."""
    stock = balance.stock
    stock.slope = probe(balance.slope)
    flows = (balance.demand + balance.drawn, *[pace.output.rate for pace in balance.paces])
    stock.speed = max(stock.speed, *[probe(flow) for flow in flows])
    for pace in balance.paces:
        pace.begin()
    stock.time_backlog(stock.clock.now)
    stock.dock.wake_if_stalled(stock.net, stock.slope)
    for position, _ in stock.watchers:
        position.forecast()


def move_on(balance: Balance, passed: Passed, is_whole: bool) -> None:
    """Move the stock's levels and positions on by the part of a panel that has passed."""
    stock = balance.stock
    opening, now = stock.net, stock.clock.now
    if passed.total(balance.short) > stock.slack():
        if balance.wait_is_unknown and not stock.is_forecast:
            raise stock.backlog_rule.unknown_wait(passed.start)
        stock.cycles.ran_short = True

    balance.settle(passed)
    stock.net = math.fsum([store.free for store in stock.stores])
    if opening < 0.0 or probe(balance.queued) > 0.0:
        stock.net = min(opening - passed.total(balance.queued), 0.0)
    stock.count_aside()
    stock.scale = max(stock.scale, abs(stock.net), stock.held)
    change = passed.total(balance.position_change)

    # Demand that fades with the stock takes long over the last crumbs, and all of that counts.
    falling = -float(np.ravel(balance.slope)[-1])
    is_draining = is_whole and falling > 0.0 and is_zero(balance.inflow)
    lingers = is_draining and stock.net > max(ROUNDING * now * falling, 1e-200)
    if 0.0 < abs(stock.net) <= min(stock.slack(), abs(opening)) and not lingers:
        if is_zero(balance.outflow) and stock.net > 0.0:
            # Decay alone never quite reaches zero.
            stock.meters[StockCount.WASTE].add(now, stock.net)
        change, stock.net = change - stock.net, 0.0
        stock.match_stores()

    if opening > 0.0 >= stock.net:
        stock.emptied = stock.group.since
    for position, weight in stock.watchers:
        assert isinstance(position, CurvedPosition)
        position.drift(weight * change, not (lingers and stock.net < 1e-6 * stock.scale))
    if stock.net >= stock.dock.needed() - stock.slack():
        stock.dock.wake()

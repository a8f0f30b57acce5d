"""The check, after every run, that no unit appeared or vanished."""

import math

import numpy as np

from sim.errors import ConservationError, ScenarioError
from sim.limits import TOO_EXTREME
from sim.mechanics.network import Network
from sim.mechanics.tally import LaneCount, StockCount, Tally, by_lane, by_stock
from sim.scenario.distributions import Floats

TOLERANCE = 1e-7
"""Relative to the units that passed through."""


def check_conservation(network: Network, tally: Tally) -> None:
    """Balance the flows, as the meters counted them, against the levels that stocks hold."""
    stocks = by_stock(tally.total, len(network.names)).T
    lanes = by_lane(tally.total, len(network.names)).T
    initial = np.array([stock.initial for stock in network.stocks])
    came = np.maximum(initial, 0) + stocks[StockCount.RECEIVED]
    asked = np.maximum(-initial, 0) + stocks[StockCount.DEMANDED]
    left = stocks[StockCount.SOLD] + stocks[StockCount.ISSUED] + stocks[StockCount.WASTE]
    answered = stocks[StockCount.SOLD] + stocks[StockCount.LOST]
    scale = came + asked + stocks[StockCount.REQUESTED]
    # What a second store has received is net of what it gave back.
    for stores in network.stores.values():
        if len(stores) > 1:
            scale[stores] = scale[stores].sum()
    on_hand, waiting = np.maximum(tally.net, 0) + tally.held, np.maximum(-tally.net, 0)
    _balance("units in", network.names, came, left + on_hand, scale)
    _balance("demand at", network.names, asked, answered + waiting, scale)
    opening = [sum(order.quantity for order in link.supply.on_the_way) for link in network.links]
    shipped, keys = opening + lanes[LaneCount.SHIPPED], [link.key for link in network.links]
    _balance("units on", keys, shipped, lanes[LaneCount.DELIVERED] + tally.in_transit, shipped)


def _balance(what: str, names: list[str], came: Floats, found: Floats, scale: Floats) -> None:
    balanced = np.abs(came - found) <= TOLERANCE * scale
    if np.count_nonzero(balanced) < len(names):  # Quicker than `all`, which short runs notice.
        at = int(np.argmin(balanced))
        # A count that has overflowed is no fault of the engine.
        if not (math.isfinite(came[at]) and math.isfinite(found[at])):
            raise ScenarioError(f"{what} '{names[at]}': {TOO_EXTREME}")
        raise ConservationError(
            f"{what} '{names[at]}': {came[at]:.12g} came in, but {found[at]:.12g} are accounted for"
        )

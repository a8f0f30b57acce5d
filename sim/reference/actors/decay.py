"""Deterioration at single moments: a batch expires, or one whole unit decays.

Decay as a fluid has no such moments. It is one of a stock's flows; see `stocks.decaying`.
"""

from sim.mechanics.arithmetic import instant_end
from sim.mechanics.tally import StockCount
from sim.reference.clock import Story
from sim.reference.stocks.batches import Batches
from sim.reference.stocks.stock import Stock


def decay(stock: Stock, batches: Batches) -> Story:
    """Wait until a batch is due, write off what it loses, and look for the next."""
    while True:
        yield batches.alarm
        stock.advance()
        batches.trim(stock.net)

        # The batch that set the alarm may have been sold meanwhile.
        batch = batches.next_due()
        if batch and batch.due <= instant_end(stock.clock.now):
            lost = batches.draw_loss(batch) if batches.law.is_whole else batch.amount
            batches.reduce(batch, lost)
            if lost:
                stock.remove(lost, StockCount.WASTE)

        batch = batches.next_due()
        if batch:
            batches.alarm.set(batch.due)

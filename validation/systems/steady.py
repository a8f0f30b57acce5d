"""One stock under steady demand, which orders a lot whenever it falls to a reorder point."""

from analytic.steady import BoughtItem, Item
from sim import ConstantDemand, Money, Production, ReorderQuantity, Scenario, Stock, Supply
from validation.probes import Cash
from validation.systems.cycles import repeating

STOCK = "item"
PURCHASE_TERMS = {name: Cash(name) for name in ("ordering", "purchase", "holding")}


def supplier(item: BoughtItem, credit_period: float = 0.0) -> Supply:
    """A source that delivers at once, and is paid after the `credit_period`."""
    return Supply(order_cost=item.order_cost, unit_cost=item.unit_cost, payment_delay=credit_period)


def one_stock(
    name: str,
    item: Item,
    source: Supply | Production,
    lot_size: float,
    *,
    reorder_point: float = 0.0,
    backorder_cost: float = 0.0,
    discount_rate: float = 0.0,
) -> Scenario:
    """The stock opens at its reorder point, so the first lot is ordered at time 0."""
    span = repeating(0.0, lot_size / item.demand_rate, 1, discount_rate)
    stock = Stock(
        initial=reorder_point,
        holding_cost=item.holding_cost,
        demand=ConstantDemand(rate=item.demand_rate, backorder_cost=backorder_cost),
        policy=ReorderQuantity(reorder_point=reorder_point, quantity=lot_size),
        **{"supply" if isinstance(source, Supply) else "production": source},
    )
    money = Money(discount_rate=discount_rate)
    return Scenario(name=name, time=span.time, money=money, stock={STOCK: stock})

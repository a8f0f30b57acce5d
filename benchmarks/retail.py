"""One warehouse with many retailers like the example `shop`, as numbers and as a scenario file."""

from bare_simpy import (
    BACKORDER_COST,
    DEMAND_RATE,
    DISCOUNT_RATE,
    HOLDING_COST,
    INITIAL,
    LEAD_TIME,
    ORDER_COST,
    QUANTITY,
    REORDER_POINT,
)

# For each retailer that the warehouse serves. It runs short seldom, if ever.
WAREHOUSE_REORDER_POINT, WAREHOUSE_QUANTITY = 2 * QUANTITY, 2 * QUANTITY
WAREHOUSE_INITIAL = WAREHOUSE_REORDER_POINT + WAREHOUSE_QUANTITY


def _stock(name: str, source: str, initial: int, point: int, quantity: int) -> str:
    return f"""
[stock.{name}]
initial = {initial}
holding_cost = {HOLDING_COST}
supply = {{ from = "{source}", lead_time = {LEAD_TIME}, order_cost = {ORDER_COST} }}
policy = {{ kind = "rQ", reorder_point = {point}, quantity = {quantity} }}
"""


def scenario_file(retailers: int, horizon: float) -> str:
    """The TOML text. The warehouse's levels grow in step with the number of retailers."""
    head = f"format = 1\ntime.horizon = {horizon}\nmoney.discount_rate = {DISCOUNT_RATE}\n"
    levels = (WAREHOUSE_INITIAL, WAREHOUSE_REORDER_POINT, WAREHOUSE_QUANTITY)
    warehouse = _stock("warehouse", "outside", *(retailers * level for level in levels))
    demand = (
        f'demand = {{ kind = "poisson", rate = {DEMAND_RATE}, backorder_cost = {BACKORDER_COST} }}'
    )
    shops = (
        _stock(f"shop{number}", "warehouse", INITIAL, REORDER_POINT, QUANTITY) + demand
        for number in range(retailers)
    )
    return "\n".join([head, warehouse, *shops, ""])

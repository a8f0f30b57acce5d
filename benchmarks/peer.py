"""The network of retail.py in SupplyNetPy: python peer.py RETAILERS HORIZON SEED

With 0 retailers it is one shop with a shelf life. It runs in the peer's own environment and prints
one JSON object. Logging is off, customers wait for as long as it takes, and imports are not timed.
The peer does not discount.
"""

import json
import logging
import math
import random
import sys
import time
from itertools import pairwise
from typing import Any

import bare_simpy as shop
import retail
import simpy
from SupplyNetPy import Components


def _stock(env: simpy.Environment, name: str, kind: str, levels: list[int], **keys: Any) -> Any:
    initial, point, quantity = levels
    return Components.InventoryNode(
        env=env,
        ID=name,
        name=name,
        node_type=kind,
        capacity=10 * initial,
        initial_level=initial,
        inventory_holding_cost=shop.HOLDING_COST,
        replenishment_policy=Components.RQReplenishment,
        policy_param={"R": point, "Q": quantity},
        product_sell_price=1,
        product_buy_price=1,
        logging=False,
        **keys,
    )


def _link(env: simpy.Environment, source: Any, sink: Any) -> Any:
    return Components.Link(
        env, f"to_{sink.ID}", source, sink, shop.ORDER_COST, lambda: shop.LEAD_TIME
    )


def run(retailers: int, horizon: float, seed: int) -> dict[str, float]:
    """Build and simulate the network. Return the time taken, and figures to check against ours."""
    start = time.process_time()
    env, gap = simpy.Environment(), random.Random(seed).expovariate
    outside = Components.Supplier(env, "outside", "outside", "infinite_supplier", logging=False)
    levels = [shop.INITIAL, shop.REORDER_POINT, shop.QUANTITY]
    if retailers:
        each = [retail.WAREHOUSE_INITIAL, retail.WAREHOUSE_REORDER_POINT, retail.WAREHOUSE_QUANTITY]
        above = [outside, _stock(env, "warehouse", "warehouse", [retailers * e for e in each])]
        shops = [_stock(env, f"shop{number}", "retailer", levels) for number in range(retailers)]
    else:
        life = {"inventory_type": "perishable", "shelf_life": shop.SHELF_LIFE}
        above, shops = [outside], [_stock(env, "shop", "retailer", levels, **life)]
    links = [_link(env, *pair) for pair in [*pairwise(above), *((above[-1], e) for e in shops)]]
    customers = [
        Components.Demand(
            env=env,
            ID=f"at_{each.ID}",
            name=f"at_{each.ID}",
            order_arrival_model=lambda: gap(shop.DEMAND_RATE),
            order_quantity_model=lambda: 1,
            demand_node=each,
            tolerance=math.inf,
            logging=False,
        )
        for each in shops
    ]
    network = Components.create_sc_net([*above, *shops], links, customers, env)
    totals = Components.simulate_sc_net(network, horizon, logging=False)
    held = sum(each.inventory.carry_cost for each in shops) / shop.HOLDING_COST
    return {
        "seconds": time.process_time() - start,
        "demands": totals["demand_by_customers"][0],
        "served": totals["fulfillment_received_by_customers"][0],
        "mean_on_hand": held / horizon / len(shops),
        "waste_rate": getattr(shops[0].inventory, "waste", 0) / horizon,
    }


if __name__ == "__main__":
    logging.disable()
    print(json.dumps(run(int(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3]))))

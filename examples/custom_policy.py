"""Your own ordering rule and your own SimPy process, in a shop with a yearly promotion."""

from collections.abc import Generator

import simpy

import lotsim
import sim

PROMOTION_WEEK = 40


def promotions(simulation: sim.Simulation) -> Generator[simpy.Event, None, None]:
    """Once a year, pay for advertising and meet a rush of customers."""
    rush = simulation.stream("rush")  # Its own stream, so the regular demand stays as it was.
    yield simulation.env.timeout(PROMOTION_WEEK)
    while True:
        simulation.pay(200, "advertising", stock="shop")
        simulation.stocks["shop"].demand(rush.poisson(120))
        yield simulation.env.timeout(52)


def stock_up_in_time(shop: sim.StockView) -> float:
    """Order up to 70, and higher at the last review whose order can reach the promotion."""
    level = 190 if round(shop.now) % 52 == PROMOTION_WEEK - 1 else 70
    return max(level - shop.position, 0)


def shop_under(name: str, policy: sim.BaseStock | sim.CustomPolicy) -> sim.Scenario:
    """Three years of the shop and its promotions, counted in weeks, under this policy."""
    shop = sim.Stock(
        initial=70,
        holding_cost=0.1,
        demand=sim.PoissonDemand(rate=30, price=10, shortage="lost"),
        supply=sim.Supply(lead_time=1, unit_cost=6),
        policy=policy,
    )
    return sim.Scenario(
        name=name,
        time=sim.Time(unit="week", horizon=156),
        money=sim.Money(discount_rate=0.002),
        stock={"shop": shop},
        processes=(promotions,),
    )


if __name__ == "__main__":
    for scenario in (
        shop_under("base stock", sim.BaseStock(order_up_to=70, review_period=1)),
        shop_under("own rule", sim.CustomPolicy(rule=stock_up_in_time, review_period=1)),
    ):
        run = lotsim.run(scenario)
        print(f"{scenario.name}: NPV {run.npv}, fill rate {run.stocks['shop'].fill_rate}")

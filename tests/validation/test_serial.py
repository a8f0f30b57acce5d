import pytest

from analytic.serial import MODEL, Parameters, Policy
from sim import simulate
from validation.claims import Settings, claims_of
from validation.comparison import compare
from validation.system import Case
from validation.systems.serial import SYSTEM

STAGES = [{"holding_cost": cost, "lead_time": lead} for cost, lead in ((3, 1), (2, 0), (1, 2))]
CHAIN = Parameters(demand_mean=4, backorder_cost=9, stages=STAGES)


@pytest.mark.parametrize("levels", [(10, 7, 15), (-1, 2, 9)])
def test_each_term_lies_in_its_simulated_interval(levels):
    policy = Policy(**{f"level_{number}": level for number, level in enumerate(levels, 1)})
    case = Case(SYSTEM, CHAIN, "exact", policy)
    for term in compare(claims_of(case), case.experiments(), Settings(replications=5)).terms:
        assert abs(term.analytic - term.simulated) <= term.half_width <= 0.15 * term.analytic


def test_stock_and_backorders_match_stage_by_stage():
    policy = Policy(level_1=8, level_2=10, level_3=19)
    scenario = Case(SYSTEM, CHAIN, "exact", policy).scenario()
    stocks = simulate(scenario, replications=8, confidence=0.99).stocks
    simulated = {f"on_hand_{n}": stocks[f"stage_{n}"].mean_on_hand for n in (1, 2, 3)}
    simulated["backorders"] = stocks["stage_1"].mean_backorders
    for name in simulated:
        figure = MODEL.evaluate(CHAIN, policy).figures[name]
        assert abs(figure - simulated[name].mean) <= simulated[name].half_width <= 0.15 * figure

"""The simulator: describe a supply chain, run it, and read the cash and the service."""

from sim.errors import ConservationError, ScenarioError
from sim.reference.simulation import Simulation
from sim.reference.view import StockView
from sim.replications.running import simulate
from sim.results import Result
from sim.scenario.demand import ConstantDemand, HistoryDemand, PeriodicDemand, PoissonDemand
from sim.scenario.deterioration import ExponentialDecay, ShelfLife, WeibullDecay
from sim.scenario.distributions import (
    Beta,
    Discrete,
    Exponential,
    Gamma,
    Lognormal,
    Normal,
    Poisson,
    Triangular,
    Uniform,
)
from sim.scenario.money import Money, Payment, Time
from sim.scenario.policies import (
    BaseStock,
    CustomPolicy,
    FixedCycle,
    Joint,
    MinMax,
    ReorderQuantity,
)
from sim.scenario.scenario import Scenario
from sim.scenario.stock import Cap, Stock
from sim.scenario.supply import Input, Outages, Production, Supply
from sim.statistics.estimates import Estimate

__all__ = [
    "BaseStock",
    "Beta",
    "Cap",
    "ConservationError",
    "ConstantDemand",
    "CustomPolicy",
    "Discrete",
    "Estimate",
    "Exponential",
    "ExponentialDecay",
    "FixedCycle",
    "Gamma",
    "HistoryDemand",
    "Input",
    "Joint",
    "Lognormal",
    "MinMax",
    "Money",
    "Normal",
    "Outages",
    "Payment",
    "PeriodicDemand",
    "Poisson",
    "PoissonDemand",
    "Production",
    "ReorderQuantity",
    "Result",
    "Scenario",
    "ScenarioError",
    "ShelfLife",
    "Simulation",
    "Stock",
    "StockView",
    "Supply",
    "Time",
    "Triangular",
    "Uniform",
    "WeibullDecay",
    "simulate",
]

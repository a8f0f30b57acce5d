"""The simulator: describe a supply chain, run it, and read the cash and the service."""

from sim.errors import ConservationError, ScenarioError
from sim.reference.simulation import Simulation
from sim.reference.view import StockView
from sim.replications.runs import simulate
from sim.results import Result
from sim.scenario.calendars import Calendar
from sim.scenario.demand import (
    ConstantDemand,
    FlowDemand,
    HistoryDemand,
    PeriodicDemand,
    PoissonDemand,
    Returns,
)
from sim.scenario.deterioration import ExponentialDecay, HazardDecay, ShelfLife, WeibullDecay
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
from sim.scenario.money import Charge, JointOrder, Money, Payment, Time
from sim.scenario.policies import (
    BaseStock,
    CustomPolicy,
    FixedCycle,
    Joint,
    MinMax,
    ReorderQuantity,
    Schedule,
)
from sim.scenario.prices import Credit, PriceBreaks
from sim.scenario.scenario import Scenario
from sim.scenario.stock import Cap, Stock
from sim.scenario.supply import (
    Input,
    OpenOrder,
    Outages,
    Production,
    Screening,
    SharedMachine,
    Supply,
)
from sim.statistics.estimates import Estimate

__all__ = [
    "BaseStock",
    "Beta",
    "Calendar",
    "Cap",
    "Charge",
    "ConservationError",
    "ConstantDemand",
    "Credit",
    "CustomPolicy",
    "Discrete",
    "Estimate",
    "Exponential",
    "ExponentialDecay",
    "FixedCycle",
    "FlowDemand",
    "Gamma",
    "HazardDecay",
    "HistoryDemand",
    "Input",
    "Joint",
    "JointOrder",
    "Lognormal",
    "MinMax",
    "Money",
    "Normal",
    "OpenOrder",
    "Outages",
    "Payment",
    "PeriodicDemand",
    "Poisson",
    "PoissonDemand",
    "PriceBreaks",
    "Production",
    "ReorderQuantity",
    "Result",
    "Returns",
    "Scenario",
    "ScenarioError",
    "Schedule",
    "Screening",
    "SharedMachine",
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

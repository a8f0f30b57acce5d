"""Rules that decide when to order or produce, and how much."""

from typing import Annotated

from pydantic import Field

from sim.scenario.policies.base import Policy
from sim.scenario.policies.reviewed import (
    BaseStock,
    CustomPolicy,
    Joint,
    MinMax,
    ReorderQuantity,
    ReviewedPolicy,
)
from sim.scenario.policies.timetables import FixedCycle, Schedule, Timetable

__all__ = [
    "AnyPolicy",
    "BaseStock",
    "CustomPolicy",
    "FixedCycle",
    "Joint",
    "MinMax",
    "Policy",
    "ReorderQuantity",
    "ReviewedPolicy",
    "Schedule",
    "Timetable",
]

AnyPolicy = Annotated[
    ReorderQuantity | MinMax | BaseStock | FixedCycle | Schedule | Joint | CustomPolicy,
    Field(discriminator="kind"),
]

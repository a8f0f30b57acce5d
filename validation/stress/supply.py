"""Lanes and machines under pressure, which comes on top of the trouble that they have."""

import math
from typing import Any

from sim import Beta, Exponential, Gamma, Outages, Production, SharedMachine, Supply
from sim.scenario.distributions import Distribution, mean_of, variance_of
from sim.scenario.supply import OUTSIDE
from validation.stress.demand import scaled
from validation.stress.pressure import Pressure


def pressed_production(production: Production, pressure: Pressure) -> Production:
    """With a lower yield, and with more breakdowns unless its machine is shared."""
    changes = _yield(production.good_fraction, pressure.yield_loss)
    if pressure.breakdowns and not production.machine:
        changes["breakdowns"] = _outages(production.breakdowns, pressure.breakdowns, pressure)
    return production.model_copy(update=changes)


def pressed_machine(machine: SharedMachine, pressure: Pressure) -> SharedMachine:
    """With more breakdowns."""
    if not pressure.breakdowns:
        return machine
    return SharedMachine(breakdowns=_outages(machine.breakdowns, pressure.breakdowns, pressure))


def pressed_lane(lane: Supply, pressure: Pressure) -> Supply:
    """With a less steady lead time and more disruptions; from outside, also a lower yield."""
    changes = _yield(lane.good_fraction, pressure.yield_loss) if lane.source == OUTSIDE else {}
    mean = mean_of(lane.lead_time)
    if pressure.lead_time_cv and mean:
        sd = math.hypot(math.sqrt(variance_of(lane.lead_time)), mean * pressure.lead_time_cv)
        changes["lead_time"] = Gamma(mean=mean, sd=sd)
    if pressure.disruptions:
        changes["disruptions"] = _outages(lane.disruptions, pressure.disruptions, pressure)
    return lane.model_copy(update=changes)


def _yield(own: float | Distribution, loss: float) -> dict[str, Any]:
    """The mean and the variance of the product of two independent shares."""
    if not loss:
        return {}
    mean, added = mean_of(own) * (1 - loss), (loss / 2) ** 2
    variance = variance_of(own) * (added + (1 - loss) ** 2) + added * mean_of(own) ** 2
    return {"good_fraction": Beta(mean=mean, sd=math.sqrt(variance))}


def _outages(own: Outages | None, share: float, pressure: Pressure) -> Outages:
    """Take `share` of the time that was left. Its own outages come more often, and no shorter."""
    if own is None or not mean_of(own.downtime):
        length = pressure.outage_length or pressure.period
        uptime = Exponential(mean=length * (1 - share) / share)
        return Outages(uptime=uptime, downtime=Exponential(mean=length))
    length = mean_of(own.downtime)
    working = (1 - share) * mean_of(own.uptime) / (mean_of(own.uptime) + length)
    longer = max((pressure.outage_length or length) / length, 1.0)
    between = longer * length * working / (1 - working)
    return Outages(
        uptime=scaled(own.uptime, between / mean_of(own.uptime)),
        downtime=scaled(own.downtime, longer),
    )

"""Stages in series under echelon base-stock policies, with Poisson demand (Clark and Scarf).

>>> parameters = Parameters(**MODEL.example)
>>> policy = MODEL.solve(parameters)
>>> policy.levels, round(MODEL.evaluate(parameters, policy).value, 4)
([11, 24], 29.0374)
"""

import re
from itertools import accumulate, pairwise
from typing import Any, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from analytic.model import Form, Model, ModelError, NonNegative, Positive, Table, Whole
from analytic.poisson import Counts, poisson

__all__ = ["MODEL", "Parameters", "Policy", "Stage"]

_LARGEST_PIPELINE = 1e6


class Stage(Table):
    """One stock, and the lane into it."""

    holding_cost: NonNegative = Field(
        description="Cost per unit per period, here or on the way to the stage below (hj)"
    )
    lead_time: Whole = Field(ge=0, description="Whole periods from the stage above to here (Lj)")


class Parameters(Table):
    """A chain that is reviewed at the start of each period. The period is the unit of time."""

    demand_mean: Positive = Field(description="Mean of the Poisson demand in a period (mu)")
    backorder_cost: NonNegative = Field(
        description="Cost per unit waiting after a period's demand (p)"
    )
    stages: tuple[Stage, ...] = Field(
        description="One table for each stage, from the one that meets demand upwards (j)"
    )

    @model_validator(mode="after")
    def _can_be_summed(self) -> Self:
        if not self.stages:
            raise ValueError("stages: the list is empty; give at least one stage")
        if sum(_demand_means(self)) > _LARGEST_PIPELINE:
            raise ValueError(
                "demand_mean: over all the lead times and one period it is more than "
                f"{_LARGEST_PIPELINE:g}; count in larger units"
            )
        return self


class Policy(Table):
    """One echelon level a stage. A longer chain goes on with `level_3`, `level_4` and so on."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Whole] = Field(init=False)

    level_1: Whole = Field(description="Base stock of the stage that meets demand (S1)")
    level_2: Whole | None = Field(
        default=None, description="Echelon base stock of the next; then level_3, and so on (S2)"
    )

    @model_validator(mode="before")
    @classmethod
    def _only_levels(cls, given: Any) -> Any:
        if isinstance(given, dict):
            for key in given:
                if not re.fullmatch(r"level_[1-9][0-9]*", str(key)):
                    raise ValueError(f"{key}: unknown key; use level_1, level_2 and so on")
        return given

    @model_validator(mode="after")
    def _no_level_is_skipped(self) -> Self:
        given = self.model_dump(exclude_none=True)
        for number in range(1, len(given) + 1):
            if f"level_{number}" not in given:
                raise ValueError(f"level_{number}: missing; give one level for each stage")
        return self

    @property
    def levels(self) -> list[int]:
        """The echelon levels, from stage 1 upwards."""
        given = self.model_dump(exclude_none=True)
        return [given[f"level_{number}"] for number in range(1, len(given) + 1)]


def _demand_means(parameters: Parameters) -> list[float]:
    """What each stage must cover: its lead time and, at stage 1, the period itself."""
    periods = [stage.lead_time for stage in parameters.stages]
    periods[0] += 1
    return [parameters.demand_mean * each for each in periods]


def _reachable(levels: list[int]) -> list[int]:
    """No echelon can hold more than one above it does."""
    return list(accumulate(reversed(levels), min))[::-1]


def _check(parameters: Parameters, policy: Policy) -> list[str]:
    levels, stages = policy.levels, len(parameters.stages)
    if len(levels) != stages:
        raise ModelError(
            f"level_{min(len(levels), stages) + 1}: the policy ends at level_{len(levels)} and the "
            f"chain at stage {stages}; give one level for each stage"
        )
    return [
        f"level_{number}: {level} is never reached, because an echelon above it stops at {most}"
        for number, (level, most) in enumerate(zip(levels, _reachable(levels), strict=True), 1)
        if level > most
    ]


def _mean_stocks(parameters: Parameters, policy: Policy) -> dict[str, float]:
    """Pass each stage's shortfall down the chain; what is left at the end is backordered."""
    levels = [0, *_reachable(policy.levels)]
    shortfall, found = Counts(0, np.ones(1)), {}
    for number, mean in reversed(list(enumerate(_demand_means(parameters), 1))):
        needed, local = shortfall.plus(poisson(mean)), levels[number] - levels[number - 1]
        found[f"on_hand_{number}"] = float(needed.under(local))
        shortfall = needed.beyond(local)
    return {"backorders": float(shortfall.over(0)), **dict(reversed(found.items()))}


def _figures(parameters: Parameters, policy: Policy) -> dict[str, float]:
    stocks, stages = _mean_stocks(parameters, policy), parameters.stages
    holding = sum(
        stage.holding_cost * stocks[f"on_hand_{number}"] for number, stage in enumerate(stages, 1)
    )
    return stocks | {
        "holding": holding,
        "backorder": parameters.backorder_cost * stocks["backorders"],
    }


def _terms(parameters: Parameters, policy: Policy) -> dict[str, float]:
    figures, stages = _figures(parameters, policy), parameters.stages
    transit = sum(above.holding_cost * below.lead_time for below, above in pairwise(stages))
    return {
        "holding_and_backorder": figures["holding"] + figures["backorder"],
        "transit_holding": parameters.demand_mean * transit,
    }


def _clark_scarf(parameters: Parameters) -> Policy:
    """Optimise one echelon at a time, upwards, on the slopes C(y + 1) − C(y) for y ≥ 0."""
    prices = [stage.holding_cost for stage in parameters.stages]
    named = {f"stages.{place}.holding_cost": price for place, price in enumerate(prices)}
    for key, price in {"backorder_cost": parameters.backorder_cost, **named}.items():
        if price == 0:
            raise ModelError(f"{key}: at 0, no policy is best; raise it, or give a policy")
    means = _demand_means(parameters)
    size = poisson(sum(means)).last + 1
    slopes, levels = np.zeros(size), []
    for mean, (price, price_above) in zip(means, pairwise([*prices, 0.0]), strict=True):
        demand = poisson(mean)
        # Below zero, each further unit short costs the same.
        short = np.full(demand.last, -(parameters.backorder_cost + price))
        induced = np.concatenate([short, np.minimum(slopes[: size - demand.first], 0.0)])
        slopes = price - price_above + np.convolve(induced, demand.chances, "valid")
        # A stage that is no dearer than the one above takes all that it can get.
        levels.append(int(np.argmax(slopes >= 0)) if slopes[-1] >= 0 else size)
    if levels[-1] == size:
        raise ModelError("backorder_cost: it is too far above the holding costs; lower it")
    return Policy.model_validate(
        {f"level_{number}": level for number, level in enumerate(_reachable(levels), 1)}
    )


MODEL: Model[Parameters, Policy] = Model(
    name="serial",
    summary="Stages in series under echelon base-stock policies, with Poisson demand",
    source="A. J. Clark and H. Scarf, Optimal policies for a multi-echelon inventory problem, "
    "Management Science 6(4), 1960, 475–490",
    value_name="average cost per period",
    parameters=Parameters,
    policy=Policy,
    example={
        "demand_mean": 10,
        "backorder_cost": 12,
        "stages": [{"holding_cost": 8, "lead_time": 0}, {"holding_cost": 1, "lead_time": 1}],
    },
    forms={
        "exact": Form(
            summary="Each stage's shortfall, passed down the chain",
            terms=_terms,
            solvers={"clark-scarf": _clark_scarf},
            figures=_figures,
        )
    },
    check=_check,
)

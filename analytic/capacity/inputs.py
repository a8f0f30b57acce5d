"""The parameters and the policy of the capacity model, and how a policy fills the horizon."""

import math
from typing import NamedTuple, Self

from pydantic import Field, model_validator

from analytic.model import ModelError, NonNegative, Number, Positive, Table

# Numbers this close, relatively, differ only by rounding.
_ROUNDING = 1e-12
_LARGEST_EXPONENT = 300
_SLIVER = 1e-3


class Parameters(Table):
    """One plant, its prices and their inflation, over a finite horizon."""

    demand_rate: Positive = Field(description="Units demanded per unit of time (D)")
    setup_cost: NonNegative = Field(description="Cost per run, at time-0 prices (A)")
    unit_cost: NonNegative = Field(description="Cost per unit made, at time-0 prices (C)")
    holding_cost: NonNegative = Field(
        description="Cost per unit held per unit of time, at time-0 prices (h)"
    )
    price: NonNegative = Field(description="Revenue per unit sold, at time-0 prices (S)")
    discount_rate: NonNegative = Field(description="Continuous discount rate (r)")
    cost_inflation: Number = Field(description="Continuous growth of every cost (i1)")
    price_inflation: Number = Field(description="Continuous growth of the price (i2)")
    capacity_scale: Positive = Field(
        description="An investment M buys the production rate D*exp(beta*M) (beta)"
    )
    min_investment: NonNegative = Field(description="The least investment allowed (epsilon)")
    max_investment: NonNegative = Field(description="The most investment allowed (theta)")
    horizon: Positive = Field(description="The length of time that is planned (H)")

    @model_validator(mode="after")
    def _can_be_valued(self) -> Self:
        if self.min_investment > self.max_investment:
            raise ValueError(
                f"min_investment: {self.min_investment:.12g} is above max_investment "
                f"({self.max_investment:.12g}); lower it, or raise max_investment"
            )
        for key in ("cost_inflation", "price_inflation"):
            exponent = (getattr(self, key) - self.discount_rate) * self.horizon
            if exponent > _LARGEST_EXPONENT:
                raise ValueError(
                    f"{key}: present values grow by e^{exponent:.6g} over the horizon, which is "
                    "too much to compute; give the rate as a fraction (0.2 for 20%), or shorten "
                    "the horizon"
                )
        return self


class Policy(Table):
    """The size of a run, and what is spent on the rate at which it is made."""

    lot_size: Positive = Field(description="Units per production run (Q)")
    investment: NonNegative = Field(description="Paid at time 0 for the production rate (M)")


class Schedule(NamedTuple):
    """The cycles before the last one, and the length of the last, which may be whole too."""

    earlier: int
    last: float


def total_demand(parameters: Parameters) -> float:
    """DH."""
    return parameters.demand_rate * parameters.horizon


def schedule(parameters: Parameters, lot_size: float) -> Schedule:
    """How lots of this size fill the horizon. A remainder that is only rounding takes no run."""
    cycles = total_demand(parameters) / lot_size
    if cycles * _ROUNDING > 0.1:
        raise ModelError(
            f"lot_size: {lot_size:.12g} makes {cycles:.3g} runs, which is too many to count; "
            "use a larger lot_size or setup_cost, or a shorter horizon"
        )
    earlier = max(0, math.ceil(cycles * (1 - _ROUNDING)) - 1)
    return Schedule(earlier, parameters.horizon - earlier * lot_size / parameters.demand_rate)


def check(parameters: Parameters, policy: Policy) -> list[str]:
    """Every policy has a value. Warn of one that is unlikely to be meant."""
    warnings = []
    least, most = parameters.min_investment, parameters.max_investment
    if not least <= policy.investment <= most:
        warnings.append(
            f"investment: {policy.investment:.12g} is outside the limits of {least:.12g} to "
            f"{most:.12g}; it is valued as given"
        )
    demand, lot = total_demand(parameters), policy.lot_size
    earlier, last = schedule(parameters, lot)
    rest = last * parameters.demand_rate
    if lot > demand * (1 + _ROUNDING):
        warnings.append(
            f"lot_size: {lot:.12g} is more than the horizon's demand of {demand:.12g}, "
            "so there is less than one cycle"
        )
    elif rest < _SLIVER * lot:
        warnings.append(
            f"lot_size: {lot:.12g} leaves a last run of only {rest:.3g} units, which pays a "
            f"whole setup in the form 'exact'; {demand / earlier!r} avoids it"
        )
    return warnings

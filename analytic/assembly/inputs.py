"""The parameters and the policy of the assembly model, and what makes a policy feasible."""

from typing import Self

from pydantic import Field, model_validator

from analytic.model import Count, ModelError, NonNegative, Positive, Table


class Parameters(Table):
    """A plant that preprocesses and assembles, and the warehouse that it supplies."""

    demand_rate: Positive = Field(description="Mean demand per unit of time (D)")
    demand_sd: NonNegative = Field(
        description="Standard deviation of demand over one unit of time (sigma)"
    )
    lead_time: NonNegative = Field(description="From the plant to the warehouse (L)")
    assembly_rate: Positive = Field(description="Finished units per unit of time (P_F)")
    preprocessing_rate: Positive = Field(description="Processed units per unit of time (P_W)")
    raw_yield: Positive = Field(description="Processed units per raw unit (f_w)")
    ready_yield: Positive = Field(description="Finished units per ready part (f_b)")
    processed_yield: Positive = Field(description="Finished units per processed unit (f_c)")
    raw_holding_cost: NonNegative = Field(description="Per raw unit per unit of time (H_A)")
    ready_holding_cost: NonNegative = Field(description="Per ready part per unit of time (H_B)")
    wip_holding_cost: NonNegative = Field(
        description="Per processed unit at preprocessing per unit of time (H_W)"
    )
    processed_holding_cost: NonNegative = Field(
        description="Per processed unit at assembly per unit of time (H_C)"
    )
    finished_holding_cost: NonNegative = Field(
        description="Per finished unit at the plant per unit of time (H_F)"
    )
    warehouse_holding_cost: Positive = Field(
        description="Per unit at the warehouse per unit of time (H_D)"
    )
    raw_order_cost: NonNegative = Field(description="Ordering cost per raw lot (K_A)")
    raw_transport_cost: NonNegative = Field(description="Transport cost per raw lot (S_A)")
    ready_order_cost: NonNegative = Field(description="Ordering cost per ready lot (K_B)")
    ready_transport_cost: NonNegative = Field(description="Transport cost per ready lot (S_B)")
    processed_transport_cost: NonNegative = Field(
        description="Transport cost per processed lot (S_C)"
    )
    preprocessing_setup: NonNegative = Field(description="Cost per preprocessing run (A_W)")
    assembly_setup: NonNegative = Field(description="Cost per assembly run (S_F)")
    base_order_cost: Positive = Field(
        description="The warehouse's order cost with no investment (A_0)"
    )
    capital_rate: Positive = Field(description="Cost of capital per unit of time (theta)")
    reduction_rate: Positive = Field(
        description="Relative fall in the order cost per unit of money invested (delta)"
    )
    shortage_cost: NonNegative = Field(description="Once per unit backordered (pi)")
    discount_rate: NonNegative = Field(
        default=0.0, description="Continuous; for the simulation's NPV, not the formula (rho)"
    )

    @model_validator(mode="after")
    def _plant_keeps_up(self) -> Self:
        if self.assembly_rate < self.demand_rate:
            raise ValueError(
                f"assembly_rate: {self.assembly_rate:g} cannot keep up with demand; "
                f"raise it to at least demand_rate ({self.demand_rate:g})"
            )
        needed = self.demand_rate / self.processed_yield
        if self.preprocessing_rate < needed:
            raise ValueError(
                f"preprocessing_rate: {self.preprocessing_rate:g} cannot keep up with demand; "
                f"raise it to at least demand_rate / processed_yield ({needed:g})"
            )
        return self


class Policy(Table):
    """How one run is divided into lots, and how the warehouse orders."""

    shipments: Count = Field(description="Shipments to the warehouse per run (m)")
    raw_lots: Count = Field(description="Lots of raw material per run (n_a)")
    ready_lots: Count = Field(description="Lots of ready parts per run (n_b)")
    processed_lots: Count = Field(description="Lots sent to assembly per run (n_c)")
    order_quantity: Positive = Field(description="The warehouse's order quantity (Q)")
    order_cost: Positive = Field(description="The warehouse's order cost after investment (A)")
    safety_factor: NonNegative = Field(
        description="Safety stock, in standard deviations of lead-time demand (K)"
    )


def check(parameters: Parameters, policy: Policy) -> list[str]:
    """Refuse an order cost above the one before investment. There are no warnings."""
    if policy.order_cost > parameters.base_order_cost:
        raise ModelError(
            f"policy.order_cost: {policy.order_cost:g} is above base_order_cost, and investment "
            f"only lowers it; use at most {parameters.base_order_cost:g}"
        )
    return []

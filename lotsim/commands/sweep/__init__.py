"""`lotsim sweep`: how a model's optimum moves with its parameters."""

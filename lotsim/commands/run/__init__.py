"""`lotsim run`: simulating a scenario or a model."""

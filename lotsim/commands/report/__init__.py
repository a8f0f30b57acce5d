"""`lotsim report`: one page on a model or a scenario."""

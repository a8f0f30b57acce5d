"""`lotsim solve`: a model's optimal policy, or the value of a given one."""

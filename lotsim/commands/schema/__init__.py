"""`lotsim schema`: the keys of a scenario file, for an editor."""

"""`lotsim audit`: testing a formula over ranges of its parameters."""

"""`lotsim stress`: a policy under random demand and supply."""

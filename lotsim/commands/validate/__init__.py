"""`lotsim validate`: a formula beside its simulation."""

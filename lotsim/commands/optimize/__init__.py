"""`lotsim optimize`: searching for the best policy by simulation."""

"""`lotsim models`: listing what is built in."""

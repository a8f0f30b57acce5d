"""`lotsim new`: writing a starter file."""

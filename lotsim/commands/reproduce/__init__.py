"""`lotsim reproduce`: a paper's printed figures beside ours."""

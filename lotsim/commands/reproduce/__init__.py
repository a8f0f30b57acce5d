"""`lotsim reproduce`: a paper's printed results beside ours."""

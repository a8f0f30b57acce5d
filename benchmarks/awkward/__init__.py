"""Right formulas in awkward files, and slips in them."""

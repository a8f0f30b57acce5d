"""A system read back to its user: its assumptions in sentences, and what a run of it did."""

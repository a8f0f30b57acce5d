"""The long run of a deterministic system: the search for a state that repeats."""

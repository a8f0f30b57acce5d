"""What replications say together: intervals, precision and stability."""

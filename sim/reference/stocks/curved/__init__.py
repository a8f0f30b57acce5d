"""Stocks whose levels follow curves, or whose units must be told apart by age or by price."""

"""Exact solvers for optima that have no closed form. A model file can call them by name."""

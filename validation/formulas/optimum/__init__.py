"""The optimum of a formula from its structure, with a bound that shows how good it is."""

"""A model file's formulas as trees: reading them, valuing them and minimising them.

An expression means the same here as in a scenario, since `sim.expressions` values both.
"""

"""A model file's formulas as trees: reading them, valuing them and minimising them.

The values are worked out here, and not by the simulator's calculator, so that the two sides of a
comparison share only the parser.
"""

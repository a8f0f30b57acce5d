"""Stock keeping: what each stock holds, and how its level moves between the actors' events.

There are three ways: `linear`, `decaying` in closed form, and `curved`, which is numerical.
"""

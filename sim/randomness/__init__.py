"""Random streams, and the series of numbers that both engines read from them."""

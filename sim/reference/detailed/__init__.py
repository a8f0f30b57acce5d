"""Stocks, lanes and machines with the rarer keys, which the plain ones leave out to stay fast."""

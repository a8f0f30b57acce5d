"""Smooth curves as Chebyshev series, one panel of time after another. Nothing here knows stock."""

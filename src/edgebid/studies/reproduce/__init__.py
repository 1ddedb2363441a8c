"""Figures 3 to 8 of Chen et al. (2018) made anew, and its claims set against them."""

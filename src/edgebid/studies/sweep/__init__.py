"""A scenario played over a grid of settings and seeds."""

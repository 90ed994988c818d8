"""Estimating: unknowns, equations, weights and datum, and the iteration that solves them."""

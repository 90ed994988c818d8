"""The print layout of a network."""

"""Eccentric stations and targets (Schroeder)."""

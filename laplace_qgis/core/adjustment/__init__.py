"""The adjustment by coordinates. It starts in run.py."""

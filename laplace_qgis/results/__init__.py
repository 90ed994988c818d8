"""Core results as output layers: their fields, their shapes, and which style they take."""

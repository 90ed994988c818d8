"""Symbology. Every distinction also shows by shape, size or lightness, so that it survives grey print."""

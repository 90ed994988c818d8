"""The astrogeodetic methods of Rune, Plössl and Wolf, and astronomic levelling."""

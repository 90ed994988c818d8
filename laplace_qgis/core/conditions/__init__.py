"""A network's conditions, found from its shape, and the adjustment by correlates (Başaran; Rune)."""

"""Sparse symmetric systems by Helmert's blocks: ordering, factorisation, selected inverse. Knows no geodesy."""

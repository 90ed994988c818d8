"""QGIS layers to tables and back: sources, CRS work, and writing that never leaves half a result."""

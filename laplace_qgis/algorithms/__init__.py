"""One thin module per Processing algorithm. What computes is imported inside `run_job`, so that loading needs no
SciPy.
"""

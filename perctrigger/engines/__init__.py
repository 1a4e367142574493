"""Samples in, hits out. Numpy only: no files, clocks or threads."""

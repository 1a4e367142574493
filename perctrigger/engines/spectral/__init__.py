"""Spectral steps that the layered engine and `scan` share. Numpy only."""

"""Scores and reports on dictionaries and performances."""

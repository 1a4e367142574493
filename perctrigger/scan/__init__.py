"""Offline search of long recordings. It needs the `scan` extra.

Recordings stream through in chunks, and only curves of a few hundred values a second are kept.
librosa and scikit-learn each take longer to import than a song takes to scan, so only the drum
classifier imports them.
"""

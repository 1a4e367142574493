"""Offline search of long recordings."""

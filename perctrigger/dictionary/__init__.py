"""Recorded hits: finding them in takes, editing and storing them."""

"""Several regions at one onset, for recordings."""

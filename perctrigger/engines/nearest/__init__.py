"""The default engine: a percussiveness detector and a nearest-neighbour match."""

"""Detection and labelling in one hidden Markov model."""

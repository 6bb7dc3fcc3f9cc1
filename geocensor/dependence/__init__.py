"""Correlation, copulas, likelihoods, conditioning and random fields."""

"""Smooth terms: their bases, priors and coefficient slots, and a fit that estimates how smooth each is."""

"""Smooth terms: their bases, their penalties, and a fit that estimates how smooth each is."""

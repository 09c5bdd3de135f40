"""Occupancy from opportunistic records: detection histories, models, indices and diagnostics."""

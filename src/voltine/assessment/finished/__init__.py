"""Finished indices, which come from a user's table and not from a model."""

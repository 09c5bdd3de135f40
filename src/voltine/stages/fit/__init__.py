"""Fit one analysis to a job's species."""

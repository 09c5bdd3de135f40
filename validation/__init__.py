"""Simulation studies that compare Voltine with the truth and with published tables. See docs/validation.md."""

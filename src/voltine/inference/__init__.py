"""Maximum likelihood in general: the solver, formulas, estimates and random streams. Knows no ecology."""

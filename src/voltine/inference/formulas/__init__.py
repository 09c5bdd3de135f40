"""From a formula's text to a design matrix: its syntax, scaling, columns and aliasing."""

"""The site indices that came before the GAI: interpolation, and imputation from a GAM."""

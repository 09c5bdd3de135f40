"""Evidence for the IUCN's criteria A2, B1 and B2. It says which thresholds are met, and never gives a category."""

"""From raw files to clean data and gridded covariates."""

"""From cells of text to values: dates, numbers, places and covariates."""

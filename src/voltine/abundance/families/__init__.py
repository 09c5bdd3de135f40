"""Count distributions. Each gives its derivatives in the log mean, and knows nothing of the curve."""

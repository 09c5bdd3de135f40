"""Turn the indices into the statistics that a scheme publishes."""

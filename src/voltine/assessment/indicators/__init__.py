"""Multi-species indicators: declared recipes, and one engine that runs them."""

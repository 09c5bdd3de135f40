"""Flight curves. Each gives its log values and their derivatives, and knows nothing of the counts."""

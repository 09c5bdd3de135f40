"""Dynamic models: all years in one likelihood, each brood descending from the last (thesis, chapter 6)."""

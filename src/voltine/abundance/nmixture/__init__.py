"""N-mixture models: abundance and detection from repeated counts of closed populations (thesis, chapter 3)."""

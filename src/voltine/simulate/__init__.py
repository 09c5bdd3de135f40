"""An invented recording scheme with known truth, as raw files or in memory."""

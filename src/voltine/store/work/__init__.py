"""Work files, which one rule hands to the next: their format, and a reader for each kind."""

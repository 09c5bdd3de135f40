"""One season's fit: lay a flight curve over the counts, maximise, judge the result and bootstrap it."""

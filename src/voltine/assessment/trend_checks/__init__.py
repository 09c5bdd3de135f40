"""Other looks at each national trend. One that disagrees is a caveat, and never changes the estimate."""

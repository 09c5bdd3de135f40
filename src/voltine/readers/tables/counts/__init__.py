"""From tables of counts and visits to each species' count on each visit."""

"""Where a species' range lies in each year, and how far it has moved, from its fitted maps."""

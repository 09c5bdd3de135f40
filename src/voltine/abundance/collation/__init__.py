"""From the seasons' fits to a species' index over all years, by region."""

"""Trends in the timing and shape of the flight, which compare each site with itself."""

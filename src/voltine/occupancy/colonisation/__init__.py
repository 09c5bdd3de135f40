"""Colonisation and extinction, as a hidden Markov chain of occupancy in each cell (MacKenzie et al. 2003)."""

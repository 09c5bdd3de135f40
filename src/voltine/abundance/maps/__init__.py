"""Maps of the count to be expected on a transect: from all years together, or a regression for each."""

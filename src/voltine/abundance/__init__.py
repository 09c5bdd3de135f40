"""Models of counts: seasonal curves, count families, the GAI, GAM indices, dynamic and N-mixture models."""

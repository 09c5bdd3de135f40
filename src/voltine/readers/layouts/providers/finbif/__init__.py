"""The downloads of the Finnish Biodiversity Information Facility (laji.fi)."""

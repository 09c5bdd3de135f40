"""From values to clean tables of records, counts, visits, sites and stations."""

"""Flight dates from records, found by asking which of a cell's visits in one year had the species."""

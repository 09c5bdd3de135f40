"""The columns of a species' table of visits that say how each was made. No covariate can clash with their names."""

MONTH = "month of the visit"
"""The calendar month, from 1 to 12."""

METHOD = "method of the visit"
"""A label, which is missing where the method is not known."""

OBSERVER = "observer of the visit"
"""An anonymous code from 0 up, or −1 where the observer is not known."""

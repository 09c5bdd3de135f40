"""The columns of a species' table of visits that say how each was made. No covariate can clash with their names."""

MONTH = "month of the visit"
"""The calendar month, from 1 to 12."""

METHOD = "method of the visit"
"""A label, which is missing where the method is not known."""

UNKNOWN_METHOD = "unknown"
"""What the models call a missing method."""

OBSERVER = "observer of the visit"
"""An anonymous code from 0 up, or −1 where the observer is not known."""

DAY = "day of the visit"
"""The day of the season, from 1."""

NORTH = "northing of the site"
"""The site's distance north, or its latitude, in any unit. It is missing where the site has no location."""

"""Everything that Voltine writes: the result cache, work files, cubes and tables."""

FORMAT_VERSION = 2
"""Stamped on cubes, cache entries, work files and provenance. Raise it with any change to their layout."""

"""Everything that Voltine writes: the result cache, work files, cubes and tables."""

FORMAT_VERSION = 3
"""Stamped on cubes, work files, the manifest and provenance. Raise it with any change to their layout."""

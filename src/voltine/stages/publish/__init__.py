"""From the species' results to tables, cubes, the atlas and provenance."""

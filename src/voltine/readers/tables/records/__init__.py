"""From tables of sightings to detections of a species in a cell on a day."""

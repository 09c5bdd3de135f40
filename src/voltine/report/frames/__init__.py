"""The frames of the atlas's map players, drawn from the cubes and the records."""

"""From a config and the user's files to clean data on a grid. The `prepare` stages and `voltine check` share it."""

"""The work behind `voltine check` and `voltine init`."""

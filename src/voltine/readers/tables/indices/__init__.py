"""Tables of species' finished indices."""

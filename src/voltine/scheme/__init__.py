"""What readers and models both speak of: seasons, species' names and the cells that are kept."""

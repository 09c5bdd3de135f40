"""What the weather does to a species' numbers and flight dates, from each site's years and its own cell's weather."""

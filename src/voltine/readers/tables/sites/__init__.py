"""Where the sites are, and what ties the rows of other tables to them."""

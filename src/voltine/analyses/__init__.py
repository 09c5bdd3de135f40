"""One declaration for each analysis and each set of derived tables. `registry.py` lists them."""

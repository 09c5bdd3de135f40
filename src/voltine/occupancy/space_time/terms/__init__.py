"""The terms of the space-time model, a file each. `registry` lists them."""

"""How a rule runs: the plan, its job, hashes of inputs and code, the cached runner and the Dask workers."""

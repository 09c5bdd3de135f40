"""One module per rule, whose `run` reads, calls the models and writes. The folders follow `workflow/rules/`."""

"""One module per rule: read, call the models, write."""

"""What a term of a model is, and the terms that the models of occupancy and of abundance share."""

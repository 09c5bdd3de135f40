"""The community temperature index: whether warmth-loving species make up more of the community than they did."""

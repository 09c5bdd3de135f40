"""What providers call their columns."""

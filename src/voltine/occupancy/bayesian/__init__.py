"""The papers' Bayesian model, with random site effects."""

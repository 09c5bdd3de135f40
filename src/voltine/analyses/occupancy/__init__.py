"""The declaration of occupancy, with its checks and the sentences that describe it."""

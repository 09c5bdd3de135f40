"""The declaration of abundance, with its checks and the sentences that describe it."""

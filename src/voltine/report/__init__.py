"""The atlas: static pages that open from disk and ask nothing of any network."""

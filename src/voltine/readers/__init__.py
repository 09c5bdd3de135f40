"""Users' files to tidy tables. All guessing about formats lives here."""

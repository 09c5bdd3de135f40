"""Which files in a results folder Voltine wrote, and so may replace, remove or export."""

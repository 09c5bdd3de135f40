"""Trends in an index, and indicators over many species. Both take any index, Voltine's or a published one."""

"""Regressions of all years' counts on site, year and other terms: a shared curve, dates, months, methods, observers."""

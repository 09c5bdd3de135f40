"""Frescalo (Hill 2012), for records that have only a period and a coarse square."""

"""The pages of the transects, and their layers of the maps. All are made from the public view of the counts."""

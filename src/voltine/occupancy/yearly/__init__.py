"""The papers' models, fitted a year at a time: occupancy with detection, and presence only."""

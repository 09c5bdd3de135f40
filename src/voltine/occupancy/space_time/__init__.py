"""One occupancy model for all years and cells, fitted by quadrature and Laplace's approximation."""

"""Grids, land-use composition, covariates, GeoTIFF and its style."""

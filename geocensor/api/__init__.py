"""The public models and functions: GeoDataFrames and files in, xarray out."""

"""Files and tables in, intervals with a CRS out."""

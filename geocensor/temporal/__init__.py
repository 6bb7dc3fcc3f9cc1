"""Yearly indicators from irregular series, on arrays."""

"""What every layer shares: errors, notices, limits, safe writing and storable values."""

"""Method comparison, diagnostics, zones and siting, on arrays."""

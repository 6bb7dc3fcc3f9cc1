"""Global and local distributions of the concentration."""

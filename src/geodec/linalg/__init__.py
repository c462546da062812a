"""Linear algebra in floating-point and exact arithmetic. Nothing here knows about control problems."""

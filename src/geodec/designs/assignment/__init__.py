"""Invariant polynomial assignment by periodic output feedback (Jetto and Longhi 1996)."""

"""Disturbance rejection for all values of the parameters (Otsuka 2000, section 3)."""

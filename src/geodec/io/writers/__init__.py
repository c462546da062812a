"""Write JSON, MAT and NumPy files, and C code."""

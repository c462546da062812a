"""Matrices in CSV files and workbooks."""

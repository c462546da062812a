"""MATLAB's files: each version of the MAT format, and scripts."""

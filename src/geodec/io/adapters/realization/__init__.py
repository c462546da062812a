"""The steps from a transfer matrix to a minimal realisation. `minimal.py` says how they fit together."""

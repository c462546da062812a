"""Invariant subspaces, friends, zeros and structure, written once for every arithmetic."""

"""The invariant subspaces of uncertain periodic plants (Otsuka 2000, section 2), in any arithmetic."""

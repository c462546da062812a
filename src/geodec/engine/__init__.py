"""Findings, attempts, and the one policy for choosing and trusting an arithmetic."""

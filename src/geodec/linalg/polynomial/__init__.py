"""Polynomials and polynomial matrices in one variable, over the rationals."""

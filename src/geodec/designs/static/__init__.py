"""Decoupling by a constant gain u = K y (Chen, Mareels, Zheng and Zhang 2000).

The reduction and the linear cases are the paper's. What it leaves to quantifier elimination, and the
choice of a stabilising gain, go to a numerical search and then to z3.
"""

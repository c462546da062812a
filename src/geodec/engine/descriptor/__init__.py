"""Descriptor models, and the ordinary ones that stand for them in the engine."""

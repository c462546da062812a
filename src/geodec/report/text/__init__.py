"""The text of models and results. Importing this package registers it with `model.formatting.render`."""

from geodec.report.text import designs, models, overviews

__all__ = ["designs", "models", "overviews"]

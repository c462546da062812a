"""Results for people: the analysis of a plant, plots, and the report page."""

"""Plain immutable data: plants, systems, regions and results."""

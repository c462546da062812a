"""Drawing. These modules import matplotlib, so they are themselves imported only when a plot is made."""

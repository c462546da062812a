"""From a file's variables, whatever its format, to a model."""

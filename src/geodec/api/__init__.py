"""The public functions: they validate arguments, and hand the work to the layers below."""

"""The models of other libraries."""

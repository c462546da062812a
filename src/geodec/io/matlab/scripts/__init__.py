"""Scripts that write out matrices. `script` reads one, with the help of the other modules."""

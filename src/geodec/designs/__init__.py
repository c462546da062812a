"""One module per design problem, and the solver that runs them."""

"""What can be rejected as things stand, what hardware would help, and how much survives model error."""

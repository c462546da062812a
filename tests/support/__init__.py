"""Shared by the tests: problem generators and judges that use none of geodec's algorithms."""

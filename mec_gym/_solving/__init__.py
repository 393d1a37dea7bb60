"""`solve`, and users' functions and models as methods."""

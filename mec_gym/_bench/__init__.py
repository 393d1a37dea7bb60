"""Comparisons of methods, their reports, and the paper's experiments."""

"""The tracks."""

"""The compiled searches for an order."""

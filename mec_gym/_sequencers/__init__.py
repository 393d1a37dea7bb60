"""Methods that choose an order."""

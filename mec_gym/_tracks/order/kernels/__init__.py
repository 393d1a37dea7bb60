"""The compiled rules of the order track."""

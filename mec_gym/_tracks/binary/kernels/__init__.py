"""The compiled rules of the binary track."""

"""The compiled rules, methods and hindsight of the fading track."""

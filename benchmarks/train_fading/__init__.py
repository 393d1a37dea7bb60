"""The trainer of the fading track's shipped agent."""

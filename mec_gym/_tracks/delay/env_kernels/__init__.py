"""The compiled draws, rules and observations of the delay track's env."""

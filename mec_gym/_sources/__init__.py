"""From what a user names (a scenario, a file, a function of their own) to what the layers above work with."""

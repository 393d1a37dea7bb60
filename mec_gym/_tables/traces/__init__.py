"""From a measured channel in a file to fading."""

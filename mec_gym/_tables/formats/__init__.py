"""From a file of any kind to its cells, whatever they mean."""

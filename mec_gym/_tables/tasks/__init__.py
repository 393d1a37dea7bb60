"""From the cells of a task table to the values of the fields that a track declares."""

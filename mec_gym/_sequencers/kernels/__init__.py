"""Compiled bounds and moves for ordering tasks on a constant channel."""

"""Searches for the order of given tasks on a constant channel, which every track builds on."""

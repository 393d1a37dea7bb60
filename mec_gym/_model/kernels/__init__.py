"""Compiled code that every track shares: the allocator and the draws."""

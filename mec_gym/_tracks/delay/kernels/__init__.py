"""The compiled allocator and the rough timeline."""

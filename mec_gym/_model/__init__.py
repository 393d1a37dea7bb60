"""The paper's model: instances, schedules, the allocator and the scenarios."""

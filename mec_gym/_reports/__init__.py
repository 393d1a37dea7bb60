"""Charts, and schedules as text and files."""

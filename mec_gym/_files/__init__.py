"""Task tables coming in, schedules and charts going out."""

"""What to tell the user after a reading or a refusal. No value depends on it."""

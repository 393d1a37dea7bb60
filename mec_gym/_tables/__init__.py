"""The reader of users' tables, and our instance files."""

"""The reader of users' task tables and traces, and our instance files.

`formats` turns a file into cells. `tasks` and `traces` give the cells their meaning, or refuse. `advice`
words what the user may type next, and no value depends on it. The modules beside them put those together.
"""

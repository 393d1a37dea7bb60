"""The compiled parts of the dispatch track."""

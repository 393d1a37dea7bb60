"""Which columns of a user's task table the binary track reads."""

from mec_gym._tracks.table_form import TableForm

TABLE = TableForm()

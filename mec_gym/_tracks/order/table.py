"""Which columns of a user's task table the order track reads."""

from mec_gym._model.instance import Instance
from mec_gym._tracks.instance_table import FIELDS, SYSTEM_TEMPLATE, TASK_TEMPLATE, InstanceTable, side_by_side

TABLE = InstanceTable(Instance, FIELDS, template=side_by_side(TASK_TEMPLATE, SYSTEM_TEMPLATE), version=1)

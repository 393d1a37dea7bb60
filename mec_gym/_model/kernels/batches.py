"""Many orders of many instances in one call."""

from mec_gym._model.kernels.allocation import allocate_order, is_permutation
from mec_gym._model.kernels.jit import kernel
from mec_gym._model.kernels.preparation import prepare
from mec_gym._model.kernels.records import Array


@kernel
def score_instances(
    systems: Array,
    tasks: Array,
    orders: Array,
    transfers: Array,
    identity: Array,
    links: Array,
    blocks: Array,
    energies: Array,
) -> tuple[int, int]:
    """Write each order's transmit energy. Return the first instance and row that is no permutation, or -1."""
    for index in range(len(systems)):
        prepare(systems[index], tasks[index], transfers, identity, links)
        for row in range(orders.shape[1]):
            if not is_permutation(orders[index, row], links):
                return index, row
            energies[index, row] = allocate_order(
                systems[index], transfers, orders[index, row], links, blocks
            )[0]
    return -1, -1

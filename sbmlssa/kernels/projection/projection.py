"""All of the projection's loops are compiled together."""

from ...native.loader import Kernel
from ...native.structs import Struct
from . import elimination, series, states

KERNEL = Kernel[Struct](
    __name__,
    {
        "number_states": states.number_states,
        "rates_at": states.rates_at,
        "add_terms": series.add_terms,
        "eliminate": elimination.eliminate,
        "substitute": elimination.substitute,
        "balance": elimination.balance,
        "eliminate_roughly": elimination.eliminate_roughly,
        "substitute_roughly": elimination.substitute_roughly,
    },
    has_long_loops=True,
)

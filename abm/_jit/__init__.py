"""How kernels are compiled and cached, and the forms in which they take their data."""

from abm._jit.bundles import UNUSED, Bundle
from abm._jit.compiling import inline, kernel, part
from abm._jit.expressions import ADD, NUMBER, OR, SPAN, STEP, bound, evaluate, steps_of
from abm._jit.memory import copy_bytes, swap_if
from abm._jit.records import (
    INDEX,
    Integer,
    Record,
    address_of,
    keep_apart,
    new_record,
    on_own_lines,
    prefetch,
    record,
    resized,
    share_nothing,
)
from abm._jit.routines import Routine, call

"""The parts that could be smaller, each with the evidence for it and the way to free it."""

from collections.abc import Callable, Iterable

from sdslab.studies.doctor.causes import buffers, resident, stored
from sdslab.studies.doctor.causes.case import SMALLEST, Case, Cause

_SMALLEST_SHARE = 0.005
_EXPLAINERS: Iterable[Callable[[Case], Cause | None]] = (
    *(stored.slack, stored.tables, stored.modules, stored.unexplained),
    *(buffers.clients, buffers.replication, buffers.aof, buffers.scripts),
    *(buffers.latency, buffers.cluster),
    *(resident.fragmentation, resident.allocator, resident.process),
)


def ranked_causes(case: Case) -> list[Cause]:
    smallest = max(SMALLEST, _SMALLEST_SHARE * case.accounts.total)
    # A remainder within the interval of a sample is only that sample's error.
    noise = case.keys.margin if case.keys else 0
    found = [it for explain in _EXPLAINERS if (it := explain(case)) and it.bytes >= smallest]
    real = (it for it in found if it.part != "unexplained" or it.bytes > noise)
    return sorted(real, key=lambda cause: -cause.bytes)

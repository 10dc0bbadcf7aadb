"""<stdlib.h>: qsort and bsearch, and the check that a comparator describes an order."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import accumulate, pairwise, permutations

from emu.c import tree
from emu.c.libc import Functions
from emu.c.libc.access import advanced
from emu.c.runtime.core import Runtime
from emu.c.runtime.values import NULL, Pointer, defined
from emu.c.symbols import Routine
from emu.faults import Fault, UndefinedBehaviour

_COMPARE = "int (*)(const void *, const void *)"
HEADERS = {
    "stdlib.h": f"""
        void qsort(void *, size_t, size_t, {_COMPARE});
        void qsort_r(void *, size_t, size_t, int (*)(const void *, const void *, void *), void *);
        void *bsearch(const void *, const void *, size_t, size_t, {_COMPARE});
    """,
}

_SORTS_CHECKED, _ELEMENTS_CHECKED, _STEPS_TO_CHECK = 4, 12, 500_000
_PURE_FUNCTIONS = {"strcmp", "strncmp", "strcasecmp", "strncasecmp", "strcoll", "memcmp", "strlen"}
_PURE_FUNCTIONS |= {"abs", "labs", "llabs", "fabs", "tolower", "toupper"}
_RELATIONS = {-1: "less than", 0: "equal to", 1: "greater than"}


def _is_pure(routine: Routine | None, seen: set[Routine]) -> bool:
    """Whether a function changes nothing but its own variables, so that nobody can count calls."""
    if routine is None or routine.error:
        return False
    if routine.steps is None:
        return routine.name in _PURE_FUNCTIONS
    if routine in seen:
        return True
    seen.add(routine)
    steps = list(routine.steps)
    for step in steps:
        steps += (inner for compound in step.compounds for inner in compound.steps)
        if isinstance(step, tree.Refuse):
            return False
        for it in (each for root in tree.expressions(step) for each in tree.walk(root)):
            place = it.place if isinstance(it, tree.Assign) else None
            if place and not (isinstance(place, tree.Named) and not place.variable.static):
                return False
            if isinstance(it, tree.Call) and not _is_pure(it.routine, seen):
                return False
    return True


def _inconsistency(order: Callable[[int, int], int], indexes: list[int]) -> str | None:
    """`indexes` are of some elements, in their sorted order."""
    signs = {(a, b): max(-1, min(order(a, b), 1)) for a, b in permutations(indexes, 2)}

    def claim(a: int, b: int) -> str:
        return f"element {a} {_RELATIONS[signs[a, b]]} element {b}"

    for a, b in sorted(signs, key=lambda pair: -signs[pair]):
        if signs[a, b] != -signs[b, a]:
            return f"it calls {claim(a, b)}, but {claim(b, a)}"
    steps = (signs[a, b] != 0 for a, b in pairwise(indexes))
    ranks = dict(zip(indexes, accumulate(steps, initial=0), strict=True))
    for (a, b), sign in signs.items():
        if sign != (ranks[a] > ranks[b]) - (ranks[a] < ranks[b]):
            return f"it calls {claim(a, b)}, which contradicts what it says of the others"
    return None


class Sorting(Functions):
    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        self._sorts = Counter[int]()  # by the comparator's address

    def _order(self, compare: Pointer, rest: list[Pointer], left: Pointer, right: Pointer) -> int:
        self._runtime.charge(12)
        order = defined(self._runtime.call_pointer(compare, [left, right, *rest]), "the order")
        if not isinstance(order, int):
            raise UndefinedBehaviour("a comparison function must return an int")
        return order

    def qsort(
        self, array: Pointer, count: int, size: int, compare: Pointer, *rest: Pointer
    ) -> None:
        """A merge sort, as glibc's is, so equal elements and the comparisons come out the same."""
        runtime, order = self._runtime, partial(self._order, compare, list(rest))
        if count * size == 0:
            return
        runtime.check(array, count * size, "write", typed=True)
        runtime.machine.check("write", array[0], count * size)
        runtime.charge(80 * count)

        def merged(first: int, end: int) -> list[Pointer]:
            if end - first == 1:
                return [advanced(array, first * size)]
            middle = (first + end) // 2
            left, right, output = merged(first, middle)[::-1], merged(middle, end)[::-1], []
            while left and right:
                output.append((left if order(left[-1], right[-1]) <= 0 else right).pop())
            return output + left[::-1] + right[::-1]

        places = merged(0, count)
        self._sorts[compare[0]] += 1
        if count > 1 and self._sorts[compare[0]] <= _SORTS_CHECKED:
            self._check_order(compare, order, {(at[0] - array[0]) // size: at for at in places})
        values = [runtime.load_aggregate(place, size) for place in places]
        for index, value in enumerate(values):
            runtime.store_aggregate(advanced(array, index * size), value)

    qsort_r = qsort

    def _check_order(
        self, compare: Pointer, order: Callable[[Pointer, Pointer], int], places: dict[int, Pointer]
    ) -> None:
        """Compare some of the elements every way round, unseen by the program and its tracer."""
        runtime, problem = self._runtime, None
        routine = runtime.routine_at(compare[0])
        if not _is_pure(routine, set()):
            return
        sample = list(places)[:: -(-len(places) // _ELEMENTS_CHECKED)]
        before = runtime.on_step, runtime.on_fault, runtime.steps_left
        runtime.on_step, runtime.on_fault, runtime.steps_left = None, None, _STEPS_TO_CHECK
        try:
            # A fault in a comparison that the sort never made is not the program's.
            with suppress(Fault), runtime.machine.unwatched():
                problem = _inconsistency(lambda a, b: order(places[a], places[b]), sample)
        finally:
            runtime.on_step, runtime.on_fault, runtime.steps_left = before
        if problem:
            runtime.warn(
                f"the comparator {routine.name} is inconsistent: {problem}. It must return less"
                " than 0, 0 or more than 0, as (a > b) - (a < b) does",
                "comparator",
            )

    def bsearch(
        self, key: Pointer, array: Pointer, count: int, size: int, compare: Pointer
    ) -> Pointer:
        low, high = 0, count
        while low < high:
            middle = (low + high) // 2
            order = self._order(compare, [], key, place := advanced(array, middle * size))
            if order == 0:
                return place
            low, high = (low, middle) if order < 0 else (middle + 1, high)
        return NULL

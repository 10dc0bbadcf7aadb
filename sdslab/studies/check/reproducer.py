"""A failing case as a few statements of C, which `sdslab run` takes as they are."""

from collections.abc import Mapping

from sds import StringLibrary
from sdslab.studies.check.invariants import Violation
from sdslab.studies.check.probes import Case, Probe
from sdslab.studies.check.trial import DATA_OFFSET, PATTERN, Outcome

_NEAR_SIZE_MAX = 1 << 24
_PATTERN_SHOWN = 32


def size_in_c(size: int, size_max: int) -> str:
    for name, limit in (("SIZE_MAX", size_max), ("SIZE_MAX / 2", size_max // 2)):
        if size == limit:
            return name
        if 0 < limit - size < _NEAR_SIZE_MAX and size > 1 << 31:
            return f"{name} - {limit - size}"
    return f"{size}{'u' * (size >= 1 << 63)}"


def call_in_c(probe: Probe, case: Case, size_max: int) -> str:
    names = {"n": size_in_c(case.size, size_max), "text": "data", "count": "&count"}
    return f"{probe.function}({', '.join(names.get(a, a) for a in probe.arguments)})"


def _filled(name: str, size: int, pattern: bytes) -> tuple[list[str], list[str]]:
    """Statements that make terminated text that starts as the sweep's did, and that free it."""
    head = pattern[: min(size, _PATTERN_SHOWN)].decode()
    if size <= _PATTERN_SHOWN:
        return [f'char {name}[] = "{head}";'], []
    allocation = f"char *{name} = memset(calloc({size + 1}, 1), 'x', {size});"
    return [allocation, f'memcpy({name}, "{head}", {len(head)});'], [f"free({name});"]


def reproducer(
    lib: StringLibrary,
    flags: Mapping[str, str],
    probe: Probe,
    case: Case,
    violation: Violation,
    outcome: Outcome,
) -> str:
    size_max, arguments = lib.machine.target.size_max, probe.arguments
    size = size_in_c(case.size, size_max)
    lines, frees = (
        _filled("data", case.size, PATTERN[DATA_OFFSET:]) if probe.takes_data else ([], [])
    )
    cleanup = ["sdsfree(s);", *frees]
    if "other" in arguments or "others" in arguments:
        lines.append(f"sds other = sdsnewlen(data, {size});")
        cleanup.append("sdsfree(other);")
    lines += ["char *texts[] = {data, data};"] * ("texts" in arguments)
    lines += ["sds others[] = {other, other};"] * ("others" in arguments)
    call = call_in_c(probe, case, size_max)
    if case.length is not None:
        old = "NULL"
        if isinstance(violation.culprit, int):
            setup, frees = _filled(old := "old", case.length, PATTERN)
            lines, cleanup = lines + setup, cleanup + frees
        lines.append(f"sds s = sdsnewlen({old}, {case.length});")
        lines += [f"s = sdsMakeRoomFor(s, {case.room});"] * bool(case.room)
        if probe.function == "sdsdup":
            lines.append("sds first = s;")
            cleanup.append("sdsfree(first);")
        lines.append(f"s = {call};")
    elif "count" in arguments:
        lines += [f"int count; sds *tokens = {call};", "sds s = tokens[0];"]
        cleanup[0] = "sdsfreesplitres(tokens, count);"
    else:
        lines.append(f"sds s = {call};")
    if isinstance(violation.culprit, int):
        lines.append(f'printf("s[{violation.culprit}] = %d\\n", s[{violation.culprit}]);')
    elif outcome.anatomy and violation.invariant != "leak":
        alloc = "sdsalloc(s)" if lib.has("sdsalloc") else "sdslen(s) + sdsavail(s)"
        shown = {"len": "sdslen(s)", "alloc": alloc}
        if violation.invariant == "sdsAllocSize differs":
            shown = {"sdsAllocSize": "sdsAllocSize(s)"}
        shown["block"] = f"malloc_usable_size(s - {outcome.anatomy.header})"
        labels = ", ".join(f"{label} %zu" for label in shown)
        lines.append(f'printf("{labels}\\n",\n       {", ".join(shown.values())});')
    directive = " ".join(f"--{axis} {value}" for axis, value in flags.items())
    return "\n".join([f"// sdslab: {directive}", *lines, " ".join(cleanup), ""])

"""Variables that `__attribute__((section("name")))` gathers between the linker's `__start_name`
and `__stop_name`, as test frameworks and kernels do to register functions."""

from collections.abc import Mapping, Sequence

from emu.blocks import Block
from emu.c.runtime.core import Runtime
from emu.c.runtime.values import Subobject
from emu.c.symbols import Routine, Variable
from emu.layout import round_up


def place_section(
    runtime: Runtime,
    name: str,
    members: Sequence[Variable],
    symbols: Mapping[str, Variable | Routine],
) -> None:
    """If the program never names the section's ends, its variables stay objects of their own."""
    first, last = symbols.get(f"__start_{name}"), symbols.get(f"__stop_{name}")
    if not (first or last) or any(each in runtime.statics for each in members):
        return
    size, spans, aligns = 0, [], [max(each.align, each.type.align) for each in members]
    for each, align in zip(members, aligns, strict=True):
        spans.append((start := round_up(size, align), length := each.type.size + each.extra))
        size = start + length
    whole = runtime.new_object(size, f"section {name}", (), runtime.segments.data, max(aligns))

    def part(variable: Variable, offset: int, length: int) -> None:
        block = Block(whole.start + offset, length, length, label=f"variable {variable.name}")
        runtime.statics[variable] = Subobject(whole, block, forgiving=True)

    for each, span in zip(members, spans, strict=True):
        part(each, *span)
    if isinstance(first, Variable) and not first.defined:
        runtime.statics[first] = whole
    if isinstance(last, Variable) and not last.defined:
        part(last, size, 0)
        runtime.reaches[last] = whole  # a program may walk back from the end

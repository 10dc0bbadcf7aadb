"""Recording a run step by step, as plain data for the page to draw."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from emu import Fault, Field
from emu.c import tree
from emu.c.errors import Position, SourceFile
from emu.c.stack import Frame
from emu.c.values import Object
from emu.ctype import spell
from sds import Part
from sdslab.runner.environment import Environment, Run
from sdslab.runner.inspector import Inspector, type_parts

MAX_STEPS = 3000

_VARIABLES_SHOWN = 24
_BLOCKS_SHOWN = 12
_FOLD_PARTS_OVER = 20
_HEAD, _TAIL = 10, 3
_COMPARED_BYTES = 1 << 14

Json = dict[str, Any]


class Trace(NamedTuple):
    """A step is the state just before a statement. Its blocks are indexes into `blocks`."""

    run: Run
    files: list[SourceFile]
    steps: list[Json]
    blocks: list[Json]
    cut_short: bool


def _shown_offsets(part: Part, anchors: set[int]) -> list[int]:
    start, end = part.offset, part.offset + part.size
    if part.size <= _FOLD_PARTS_OVER:
        return list(range(start, end))
    inside = {offset for offset in anchors if start <= offset < end}
    return sorted({*range(start, start + _HEAD), *inside, *range(end - _TAIL, end)})


class _Tracer:
    def __init__(self, environment: Environment, file: SourceFile) -> None:
        self.environment, self.runtime = environment, environment.runtime
        self.inspector = Inspector(environment)
        self.files, self.steps, self.blocks = [file], list[Json](), list[Json]()
        self.cut_short = False
        self._indexes: dict[str, int] = {}
        self._identities: dict[Object, int] = {}
        self._images: dict[Object, tuple[bytes, bytes]] = {}
        self._shown_live: set[Object] = set()
        self._declared_later: set[tree.Variable] = set()

    def on_step(self, frame: Frame, step: tree.Step) -> None:
        if len(self.steps) >= MAX_STEPS:
            self.cut_short, self.runtime.on_step = True, None
            return
        if len(self.runtime.stack.frames) == 1 and not self.steps:
            steps = frame.routine.steps or []
            self._declared_later = {s.variable for s in steps if isinstance(s, tree.Declare)}
        # The implicit return of main comes after the last statement, and is the final state.
        is_end = len(self.runtime.stack.frames) == 1 and isinstance(step, tree.Return)
        if not isinstance(step, tree.Jump) and not step.at.file.builtin:
            self.record(step.at, ends=is_end and step is (frame.routine.steps or [])[-1])
        if isinstance(step, tree.Declare):
            self._declared_later.discard(step.variable)

    def on_fault(self, fault: Fault) -> None:
        self.record(fault.site[0].at, ends=True)

    def _variables(self) -> Iterator[tuple[str, tree.Variable, Object]]:
        for variable, it in self.runtime.statics.items():
            own = variable.at.file is self.files[0] and variable not in self._declared_later
            if own and variable.name:
                yield "", variable, it
        # The frames between main and the running function would push the memory off the screen.
        frames = self.runtime.stack.frames
        for frame in frames[:1] + frames[1:][-1:]:
            for variable in frame.visible:
                if variable.name:
                    yield frame.routine.name, variable, frame.object_of(variable)

    def record(self, at: Position, ends: bool) -> None:
        inspector, variables = self.inspector, list(self._variables())[-_VARIABLES_SHOWN:]
        inspector.notice_variables((variable.type, it) for _, variable, it in variables)
        named = [it for *_, it in variables]
        others, hidden = self._other_objects(named)
        anchors: dict[Object, set[int]] = {it: set() for it in named + others}
        arrows = []
        for it in anchors:
            for source, (address, target) in inspector.stored_pointers(it).items():
                if it.live and target in anchors:
                    anchors[it].add(source - it.start)
                    anchors[target].add(offset := address - target.start)
                    ends_at = [self._identity(target), offset]
                    arrows.append([self._identity(it), source - it.start, *ends_at])
        rows = [
            self._block(
                it,
                type_parts(variable.type),
                anchors[it],
                function=function,
                name=variable.name,
                type=spell(variable.type),
                value=inspector.show_object(Field(None, variable.type, 0), it.start, it),
            )
            for function, variable, it in variables
        ]
        for it in others:
            name, parts = inspector.parts(it)
            rows.append(self._block(it, parts, anchors[it], title=name))
        if at.file not in self.files:
            self.files.append(at.file)
        self.steps.append(
            {
                "file": self.files.index(at.file),
                "line": at.line,
                "calls": [frame.routine.name for frame in self.runtime.stack.frames[-6:]],
                "depth": len(self.runtime.stack.frames),
                "output": len(self.runtime.stdout),
                "blocks": rows,
                "arrows": arrows,
                "hidden": hidden,
                "ends": ends,
            }
        )

    def _other_objects(self, named: list[Object]) -> tuple[list[Object], int]:
        """What the variables point at, then the rest of the heap, then what was just freed."""
        inspector, found = self.inspector, dict[Object, None]()
        queue = list(named)
        for it in queue:
            inspector.notice_stored(it)
            for _, target in inspector.stored_pointers(it).values() if it.live else ():
                is_new = target and target not in found and target not in named
                if target and is_new and target.block.size and len(found) < _BLOCKS_SHOWN:
                    found[target] = None
                    queue.append(target)
        live = list(self.runtime.heap_objects())
        just_freed = [it for it in self._shown_live if not it.live and it.on_heap]
        everything = list(dict.fromkeys([*found, *live, *sorted(just_freed, key=self._identity)]))
        shown = sorted(everything[:_BLOCKS_SHOWN], key=self._identity)
        self._shown_live = {it for it in shown if it.live}
        return shown, len(everything) - len(shown)

    def _identity(self, it: Object) -> int:
        return self._identities.setdefault(it, len(self._identities))

    def _changes(self, it: Object) -> list[int]:
        """The offsets that changed since the object was last seen."""
        machine, size = self.environment.machine, min(it.block.size, _COMPARED_BYTES)
        image = machine.peek(it.start, size), machine.memory.states(it.start, size)
        before = self._images.get(it)
        self._images[it] = image
        if before is None or before == image:
            return []
        pairs = zip(zip(*before, strict=True), zip(*image, strict=True), strict=True)
        return [offset for offset, (old, new) in enumerate(pairs) if old != new]

    def _block(self, it: Object, parts: list[Part], anchors: set[int], **labels: str) -> int:
        machine = self.environment.machine
        changes = self._changes(it) if it.live else []
        anchors = anchors | {*changes[:4], *changes[-2:]}

        def byte(offset: int) -> str:
            return machine.hex_bytes(it.start + offset, 1)[0] if it.live else "xx"

        block = {
            **labels,
            "id": self._identity(it),
            "address": f"{it.start:#x}",
            "size": it.block.size,
            "changed": sorted(anchors.intersection(changes)),
            "parts": [
                part._asdict() | {"cells": [[at, byte(at)] for at in _shown_offsets(part, anchors)]}
                for part in parts
            ],
        }
        index = self._indexes.setdefault(json.dumps(block), len(self.blocks))
        if index == len(self.blocks):
            self.blocks.append(block)
        return index


def trace(environment: Environment, file: SourceFile) -> Trace:
    tracer = _Tracer(environment, file)
    environment.runtime.on_step, environment.runtime.on_fault = tracer.on_step, tracer.on_fault
    run = environment.run(file)
    if not tracer.steps or not tracer.steps[-1]["ends"]:
        # The program left by return or exit(), so the last picture stands, with all its output.
        if not tracer.steps:
            tracer.record(Position(file, 1), ends=True)
        else:
            tracer.steps.append(tracer.steps[-1] | {"ends": True, "output": len(run.stdout)})
    return Trace(run, tracer.files, tracer.steps, tracer.blocks, tracer.cut_short)

"""Replaying the recordings. tests/recordings/README.md describes their format."""

import functools
import hashlib
import json
import lzma
import re
import zlib
from collections import defaultdict
from pathlib import Path

import pytest

import emu
import sds

ABORTS = {"assert": emu.AssertionFailed, "out-of-memory": emu.OutOfMemory}


@functools.cache
def recorded(name):
    text = lzma.decompress((Path(__file__).parent / "recordings" / f"{name}.xz").read_bytes())
    return json.loads(text) if name.endswith(".json") else list(map(json.loads, text.splitlines()))


def by_configuration(name):
    groups = defaultdict(list)
    for case in recorded(name):
        axes = [case.get(axis) for axis in ("release", "target", "allocator", "headers")]
        groups["+".join(filter(None, axes))].append(case)
    return [pytest.param(cases, id=label) for label, cases in groups.items()]


def as_bytes(spec):
    if isinstance(spec, str):
        return spec.encode("latin-1")
    if "shake" in spec:
        return hashlib.shake_128(spec["shake"].encode()).digest(spec["len"])
    unit = spec["repeat"].encode("latin-1")
    return (unit * (spec["len"] // len(unit) + 1))[: spec["len"]]


def as_arguments(command, key_number=0):
    """A recorded command. `each` stands for many arguments, and `format` takes the key's number."""
    arguments = []
    for spec in command:
        if isinstance(spec, dict) and "each" in spec:
            first = spec["from"] + spec.get("per_key", 0) * key_number
            numbers = range(first, first + spec["count"])
            arguments += [(form % number).encode() for number in numbers for form in spec["each"]]
        elif isinstance(spec, dict) and "format" in spec:
            arguments.append((spec["format"] % key_number).encode())
        else:
            arguments.append(as_bytes(spec))
    return arguments


def observe(lib, s, want):
    """A string in the recordings' terms."""
    anatomy, machine = sds.dissect(lib, s), lib.machine
    header = "".join(
        machine.peek(address, 1).hex() if want["header"][2 * i] != "?" else "??"
        for i, address in enumerate(range(anatomy.block.start, s))
    )
    seen = {
        "type": anatomy.type,
        "len": anatomy.len,
        "alloc": anatomy.alloc,
        "usable": anatomy.total,
        "sdsAllocSize": lib.sdsAllocSize(s),
        "header": header,
    }
    if "crc32" in want:
        seen["crc32"] = zlib.crc32(machine.peek(s, anatomy.len + 1))
    return seen


def replay_library(lib, case):
    strings, blocks = {}, {}

    def argument(spec):
        if spec is None or isinstance(spec, int):
            return spec or 0
        if isinstance(spec, list):
            return list(map(argument, spec))
        if isinstance(spec, dict) and "sds" in spec:
            return strings[spec["sds"]]
        return sds.SDS_NOINIT if isinstance(spec, dict) and "const" in spec else as_bytes(spec)

    def poke(s, offset, data):
        lib.machine.write(s + offset, data)

    for number, step in enumerate(case["steps"]):
        name, args = step["call"], argument(step["args"])
        where = f"{case['name']}, step {number}, {name}"
        function = poke if name == "poke" else getattr(lib, name)
        if "aborts" in step:
            with pytest.raises(ABORTS[step["aborts"]]):
                function(*args)
            continue
        result = function(*args)
        if "after" in step:
            label = step.get("into") or step["args"][0]["sds"]
            s = strings[label] = result if "into" in step else strings[label]
            assert observe(lib, s, step["after"]) == step["after"], where
            block = lib.heap.block_at(s - 1).start
            assert step.get("moved") in (None, block != blocks.get(label)), where
            blocks[label] = block
        elif name.startswith("sdssplit"):
            (array, count), tokens = result, step["returns"]
            assert (array == 0, count) == (tokens is None, len(tokens or ())), where
            for index, token in enumerate(tokens or ()):
                s = lib.machine.load_pointer(array + index * lib.machine.target.pointer_size)
                assert observe(lib, s, token) == token, where
            lib.sdsfreesplitres(array, count)
        elif "returns" in step:
            result = (result > 0) - (result < 0) if name == "sdscmp" else result
            assert result == (step["returns"] or 0), where


def as_recorded(reply):
    if isinstance(reply, list):
        return list(map(as_recorded, reply))
    if isinstance(reply, bytes):
        short = len(reply) <= 64
        return reply.decode("latin-1") if short else {"len": len(reply), "crc32": zlib.crc32(reply)}
    return {"status": reply} if isinstance(reply, str) else reply


def debug_figures(text):
    return {name: int(value) for name, value in re.findall(r"(\w+): ?(\d+)\b", text)}

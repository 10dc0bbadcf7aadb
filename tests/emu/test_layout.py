import random
import re

import pytest

from emu import TARGETS, Machine
from emu.access import field_loader, field_storer
from emu.ctype import Integer, Member, spell
from tests.oracles import ZIG_TRIPLES, zig


def random_structs(types, rng, count):
    integers = [types.char, types.uchar, types.short, types.int, types.uint, types.long]
    integers += [types.llong, types.ullong]
    nestable = []
    for number in range(count):
        members, union, packed = [], rng.random() < 0.2, rng.random() < 0.3
        for index in range(rng.randint(1, 6)):
            ctype, roll = rng.choice(integers), rng.random()
            if roll < 0.4:
                members.append(Member(f"m{index}", ctype, rng.randint(1, ctype.bits)))
            elif roll < 0.5 and index:
                members.append(Member(None, ctype, rng.choice([0, rng.randint(1, ctype.bits)])))
            else:
                ctype = rng.choice([*integers, types.void_pointer, types.double, *nestable[-3:]])
                is_array = roll > 0.85 and ctype.size < 100
                members.append(Member(f"m{index}", types.array(ctype, 3) if is_array else ctype))
        flexible = not union and rng.random() < 0.2
        if flexible:
            members.append(Member("tail", types.array(rng.choice(integers))))
        layout = (types.union if union else types.struct)(f"s{number}", members, packed=packed)
        if not flexible and layout.size < 200:
            nestable.append(layout)
        body = "".join(
            f"{spell(m.type, m.name or '')}{'' if m.bits is None else f' : {m.bits}'}; "
            for m in members
        )
        yield layout, f"{spell(layout)} {{ {body}}}{' __attribute__((packed))' * packed};"


def compiled_arrays(source, target, folder):
    """The bytes of each constant array in the source, from clang's object file."""
    path, output = folder / "layout.c", folder / "layout.o"
    path.write_text(source)
    zig("cc", "-target", ZIG_TRIPLES[target], "-w", "-g0", "-c", path, "-o", output)
    found = re.findall(rb"<<(\d+)>>\0*@(.*?)@@end", output.read_bytes(), re.DOTALL)
    return {int(number): data for number, data in found}


@pytest.mark.parametrize("target", TARGETS)
def test_random_structs_match_clang(target, tmp_path):
    """Sizes and offsets are static assertions. Each bit-field is compared as a byte image."""
    machine = Machine(target)
    lines, images = [], []
    for layout, declaration in random_structs(machine.types, random.Random(target), 300):
        name = spell(layout)
        facts = [f"sizeof({name}) == {layout.size}", f"_Alignof({name}) == {layout.align}"]
        facts += [
            f"__builtin_offsetof({name}, {field.name}) == {field.offset}"
            for field in layout.fields
            if field.bits is None
        ]
        lines.append(declaration)
        lines += [f'_Static_assert({fact}, "{declaration}");' for fact in facts]
        for field in layout.fields:
            if field.bits is None or "tail" in declaration:
                continue
            value = 0x5A5A5A5A5A5A5A5B % (1 << field.bits)
            at = machine.map(layout.size)
            machine.fill(at, layout.size, 0)
            field_storer(machine, field)(at, value)
            assert field_loader(machine, field)(at) % (1 << field.bits) == value
            label = f"<<{len(images)}>>".ljust(15, "\0").replace("\0", "\\0")
            lines.append(
                f"const struct {{ char label[16]; {name} it; char end[5]; }} image{len(images)} ="
                f' {{"{label}@", {{.{field.name} = {value}ull}}, "@@end"}};'
            )
            images.append(machine.read(at, layout.size))
    assert compiled_arrays("\n".join(lines), target, tmp_path) == dict(enumerate(images))


def test_a_signed_bit_field_is_sign_extended():
    machine = Machine("ppc32")
    layout = machine.types.struct("s", [("a", machine.types.uint, 3), ("b", machine.types.int, 4)])
    at = machine.map(4)
    machine.write(at, bytes([0b101_1110_0, 0, 0, 0]))
    assert [field_loader(machine, field)(at) for field in layout.fields] == [5, -2]
    assert isinstance(layout["b"].type, Integer)


def test_impossible_members_are_refused():
    types = Machine().types
    with pytest.raises(ValueError, match="last member"):
        types.struct("s", [("buf", types.array(types.char)), ("n", types.int)])
    with pytest.raises(ValueError, match="33 bits wide"):
        types.struct("s", [("n", types.int, 33)])

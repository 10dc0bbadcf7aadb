import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emu import TARGETS, Types, floats


@pytest.mark.parametrize(
    ("target", "data"),
    [
        ("x86_64", "00000000000000c0ffbf" + "00" * 6),
        ("i386", "00000000000000c0ffbf" + "00" * 2),
        ("aarch64", "00" * 13 + "80ffbf"),
        ("ppc64", "bff8" + "00" * 14),
        ("win64", "000000000000f8bf"),
    ],
)
def test_a_long_double_has_the_targets_bytes(target, data):
    types = Types(TARGETS[target])
    assert floats.encode(types.long_double, -1.5, types.target.big_endian).hex() == data


@given(st.floats(), st.sampled_from(sorted(TARGETS)))
def test_a_long_double_holds_every_double(value, target):
    ctype, big_endian = Types(TARGETS[target]).long_double, TARGETS[target].big_endian
    back = floats.decode(ctype, floats.encode(ctype, value, big_endian), big_endian)
    assert (repr(back), math.copysign(1, back)) == (repr(value), math.copysign(1, value))


def test_a_float_is_shown_by_its_fewest_digits():
    assert floats.shortest(Types(TARGETS["i386"]).float, floats.single(7.3)) == "7.3"


def test_an_integer_becomes_a_float_in_one_rounding():
    just_over_half = 2**53 + 2**29 + 1
    assert floats.rounded(Types(TARGETS["i386"]).float, just_over_half) == 2**53 + 2**30

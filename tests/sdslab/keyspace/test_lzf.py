from hypothesis import given
from hypothesis import strategies as st

from sdslab.keyspace.structures import lzf


@given(st.lists(st.tuples(st.binary(min_size=1, max_size=40), st.integers(1, 300)), min_size=1))
def test_lzf_round_trips(pieces):
    data = b"".join(piece * count for piece, count in pieces)
    assert lzf.decompress(lzf.compress(data, room=2 * len(data) + 9)) == data

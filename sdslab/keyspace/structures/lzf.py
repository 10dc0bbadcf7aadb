"""LZF, with the same choices as the compressor that Redis builds, since they decide the size.

The stream is a series of runs. A control byte under 32 announces that many literal bytes plus
one. Any other is a match: 3 bits of length (7 means that a byte of length follows) and 13 of
distance. Matches are found through a table of the latest position for each hash of three bytes.
"""

_LONGEST_LITERAL_RUN = 32
_FARTHEST = 1 << 13
_LONGEST_MATCH = 264
_UNCHECKED_MATCH = 19


def _hash(data: bytes, at: int) -> int:
    three = data[at] << 16 | data[at + 1] << 8 | data[at + 2]
    return ((three >> 8) - three * 5) & 0xFFFF


def _match_length(data: bytes, earlier: int, at: int) -> int:
    limit = min(len(data) - at - 2, _LONGEST_MATCH)
    if limit > 16:
        # The C compares an unrolled sixteen bytes before it first looks at the limit.
        limit = max(limit, _UNCHECKED_MATCH)
    if data[earlier : earlier + limit] == data[at : at + limit]:
        return max(limit, 3)
    length = 3
    while data[earlier + length] == data[at + length]:
        length += 1
    return length


def _literal_runs(literals: bytes) -> bytes:
    starts = range(0, len(literals), _LONGEST_LITERAL_RUN)
    runs = (literals[start : start + _LONGEST_LITERAL_RUN] for start in starts)
    return b"".join(bytes([len(run) - 1]) + run for run in runs)


def compress(data: bytes, room: int) -> bytes | None:
    """None if the compressor would give up for lack of `room`, which it does a little early."""
    output, latest = bytearray(), dict[int, int]()
    at = pending = 0
    end = len(data) - 2
    while at < end:
        slot = _hash(data, at)
        earlier, latest[slot] = latest.get(slot, 0), at
        # Position 0 doubles as "none", so nothing ever refers to the first byte.
        if (
            not earlier
            or at - earlier > _FARTHEST
            or data[earlier : earlier + 3] != data[at : at + 3]
        ):
            at += 1
            continue
        output += _literal_runs(data[pending:at])
        if len(output) + 4 >= room:
            return None
        length, distance = _match_length(data, earlier, at), at - earlier - 1
        output.append(min(length - 2, 7) << 5 | distance >> 8)
        output += bytes([length - 9, distance & 255] if length >= 9 else [distance & 255])
        at = pending = at + length
        if at < end:
            for position in (at - 2, at - 1):
                latest[_hash(data, position)] = position
    # The C has by now set a byte aside for the run that it has begun, even an empty one.
    scanned = at - pending
    if len(output) + scanned + scanned // _LONGEST_LITERAL_RUN + 1 + 3 > room:
        return None
    return bytes(output + _literal_runs(data[pending:]))


def decompress(data: bytes) -> bytes:
    output, at = bytearray(), 0
    while at < len(data):
        control, at = data[at], at + 1
        if control < _LONGEST_LITERAL_RUN:
            output += data[at : at + control + 1]
            at += control + 1
            continue
        length = (control >> 5) + 2
        if length == 9:
            length, at = length + data[at], at + 1
        distance, at = ((control & 31) << 8 | data[at]) + 1, at + 1
        # A match may overlap its own output, and then repeats.
        window = output[len(output) - distance :][:length]
        output += (window * (length // len(window) + 1))[:length]
    return bytes(output)

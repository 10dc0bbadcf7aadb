"""An earlier name, for callers that have not moved to `forecast`."""


def slots_for(keys: int) -> int:
    return max(4, 1 << (keys - 1).bit_length())

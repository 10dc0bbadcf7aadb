"""What Redis's activedefrag would free, predicted from the number of blocks in each slab.

activedefrag visits blocks in hash order, which is random as far as slabs go. It moves a block from
a thinly used slab to the *current* one, the oldest with room, and a slab that empties is freed. It
never moves a large block, or one in a full slab. Nothing here touches a heap.
"""

from collections.abc import Sequence
from enum import Enum
from math import sqrt
from random import Random

# With more blocks than this in slabs that have room, a sample of the slabs is defragmented.
_MOST_BLOCKS = 20_000
_FRUITLESS_SCANS = 2


class Defrag(Enum):
    """Which slabs activedefrag takes blocks from."""

    NEVER = "no slab: the build cannot defragment"
    BELOW_AVERAGE = "slabs no fuller than the average of all"
    BELOW_NONFULL = "slabs up to an eighth fuller than the average of those with room"
    BY_STATISTICS = "the same slabs, but judged from jemalloc's public statistics"
    BY_STATISTICS_OR_SPARSE = "those too, and any slab that is under an eighth full"


def defragment(used: Sequence[int], regions: int, rule: Defrag) -> list[int]:
    """The blocks in each slab that is left once activedefrag has settled.

    `used` has the blocks in each slab of one class, oldest slab first, and a slab holds `regions`.
    """
    used = [count for count in used if count]
    step = -(-sum(count for count in used if count < regions) // _MOST_BLOCKS)
    if rule is Defrag.NEVER or not step:
        return used
    settled = _settle(used[::step], regions, rule)
    if step == 1:
        return settled
    blocks = sum(used)
    thin = [count for count in settled if count < regions]
    thin *= step if rule is Defrag.BELOW_AVERAGE else 1
    while sum(thin) > blocks:
        thin.pop()
    full, rest = divmod(blocks - sum(thin), regions)
    after = [regions] * full + [rest] * bool(rest) + thin
    return after if len(after) < len(used) else used


def slabs_after_defrag(
    *,
    regions: int,
    blocks: int,
    slabs: int,
    nonfull: int | None = None,
    rule: Defrag = Defrag.BELOW_NONFULL,
) -> int:
    """How many slabs of one bin are left once activedefrag has settled, from the bin's totals.

    In jemalloc's statistics the arguments are `regs`, `curregs`, `curslabs` and `nonfull_slabs`.
    Totals do not say how the blocks are spread, so they are taken to be spread at random.
    """
    if regions < 1 or not 0 <= blocks <= slabs * regions:
        raise ValueError(f"{slabs:,} slabs of {regions:,} regions cannot hold {blocks:,} blocks")
    packed = -(-blocks // regions)
    if rule is Defrag.NEVER:
        return slabs
    if slabs == packed or blocks <= 1 or regions == 1:
        return packed
    slabs = min(slabs, blocks)
    # jemalloc's count leaves out the current slab. Each other slab holds at least one block.
    with_room = slabs if nonfull is None else min(nonfull + 1, slabs)
    with_room = max(with_room, -(-(slabs * regions - blocks) // (regions - 1)))
    thinly_held = blocks - (slabs - with_room) * regions
    scale = max(thinly_held / _MOST_BLOCKS, 1)
    sample = _spread(round(thinly_held / scale), max(round(with_room / scale), 1), regions)
    # Full slabs only weigh on the average, so a hundred for each of the others is as good as more.
    sample += [regions] * min(round((slabs - with_room) / scale), 100 * len(sample))
    spare = len(_settle(sample, regions, rule)) - -(-sum(sample) // regions)
    return min(packed + scaled_spare(spare, scale, rule), slabs)


def scaled_spare(spare: int, scale: float, rule: Defrag) -> int:
    """The slabs that defragmenting leaves beyond a perfect packing, with `scale` times the data.

    The average of all slabs stops it in proportion to the data. The later rules stop only when a
    few slabs' worth of blocks lie thinly, however many there were.
    """
    return round(spare * scale) if rule is Defrag.BELOW_AVERAGE else spare


def _spread(blocks: int, slabs: int, regions: int) -> list[int]:
    """Counts from 1 to `regions`, which vary as they do after deletions at random."""
    random, used = Random(0), []
    blocks = min(max(blocks, slabs), slabs * regions)
    for others in reversed(range(slabs)):
        mean = blocks / (others + 1)
        drawn = round(random.gauss(mean, sqrt(mean * (1 - mean / regions))))
        used.append(min(max(drawn, 1, blocks - others * regions), regions, blocks - others))
        blocks -= used[-1]
    return used


def _settle(used: list[int], regions: int, rule: Defrag) -> list[int]:
    """Scan until scans free nothing. `used` is changed."""
    with_room = [slab for slab, count in enumerate(used) if count < regions]
    homes = [slab for slab in with_room for _ in range(used[slab])]
    Random(0).shuffle(homes)
    # A full slab loses no block, so no slab ever joins these. The current one is not among them.
    queue = iter(with_room)
    current = next(queue, None)
    if current is None:
        return used
    others, held = len(with_room) - 1, len(homes) - used[current]
    slabs, blocks, fruitless = len(used), sum(used), 0
    while others and fruitless < _FRUITLESS_SCANS:
        slabs_before = slabs
        for position, slab in enumerate(homes):
            count = used[slab]
            if count == regions or slab == current:
                continue
            if rule is Defrag.BELOW_NONFULL:
                # Redis deducts the current slab twice, in unsigned arithmetic.
                moves = held < regions or 8 * count * (others - 1) <= 9 * (held - regions)
            elif rule is Defrag.BELOW_AVERAGE:
                moves = count * (slabs - 1) <= blocks - used[current]
            else:
                # The statistics make the current slab look full.
                rest = held + used[current] - regions
                is_sparse = rule is Defrag.BY_STATISTICS_OR_SPARSE and 8 * count < regions
                moves = others > 1 and (is_sparse or rest < 0 or 8 * count * others <= 9 * rest)
            if not moves:
                continue
            homes[position], used[slab], held = current, count - 1, held - 1
            used[current] += 1
            if count == 1:
                others, slabs = others - 1, slabs - 1
            if used[current] == regions and others:
                current = next(slab for slab in queue if used[slab])
                others, held = others - 1, held - used[current]
        homes = [slab for slab in homes if used[slab] < regions]
        fruitless = fruitless + 1 if slabs == slabs_before else 0
    return [count for count in used if count]

"""EXPLAIN's rows and sentences, as plain text. This needs no terminal."""

from collections.abc import Sequence

from sdslab.keyspace import Charge
from sdslab.studies.commands import Explained

COLUMNS = ("<block", "<address", "asked", "usable", "counted", "~fields")

_CHARGES_SHOWN = 20


def _charge_row(charge: Charge) -> list[str | int]:
    fields = ", ".join(
        str(value) if name in ("type", "encoding") else f"{name} {value}"
        for name, value in charge.fields.items()
    )
    name = f"{' ' * charge.depth}{'- ' * bool(charge.depth)}{charge.name}"
    sizes: list[str | int] = [charge.requested, charge.usable] if charge.usable else ["-", "-"]
    return [name, f"{charge.address:#x}", *sizes, charge.counted, fields]


def _sum_text(charges: Sequence[Charge]) -> str:
    if len(charges) <= 8:
        return " + ".join(f"{charge.counted:,}" for charge in charges)
    fixed = [f"{charge.counted:,}" for charge in charges if charge.depth < 3]
    nodes = [charge for charge in charges if charge.depth >= 3]
    return f"{' + '.join(fixed)} + {sum(c.counted for c in nodes):,} in {len(nodes) // 2:,} nodes"


def explained_rows(it: Explained) -> list[list[str | int]]:
    charges = it.charges
    rows = list(map(_charge_row, charges))
    if len(rows) > _CHARGES_SHOWN + 2:
        hidden = charges[_CHARGES_SHOWN - 4 : -4]
        sums = [
            sum(getattr(c, name) for c in hidden) for name in ("requested", "usable", "counted")
        ]
        rows[_CHARGES_SHOWN - 4 : -4] = [[f"   - {len(hidden) // 2:,} more nodes", "", *sums]]
    return rows


def explained_sentences(it: Explained) -> list[str]:
    """The sum that MEMORY USAGE gives, and then remarks on it."""
    charges = it.charges
    counted, allocated = (sum(getattr(c, name) for c in charges) for name in ("counted", "usable"))
    notes = [f"MEMORY USAGE = {_sum_text(charges)} = {counted:,}"]
    if it.memory_usage != counted:
        notes.append(
            f"Redis averages the nodes in floating point, and reports {it.memory_usage:,}."
        )
    if it.default_usage != it.memory_usage:
        notes.append(f"Without SAMPLES 0 it scales up five nodes, and says {it.default_usage:,}.")
    gaps = dict.fromkeys(
        f"{c.name} counts {c.counted} and occupies {c.usable}"
        if c.usable
        else f"a shared integer counts {c.counted} and occupies nothing of its own"
        for c in charges
        if c.counted != c.usable
    )
    notes.append(f"Allocated: {allocated:,}" + (f"; {'; '.join(gaps)}." if gaps else ", the same."))
    return notes

"""Replies as redis-cli prints them, EXPLAIN's tree, and a data set's totals."""

from collections.abc import Iterator, Sequence

from sds.arguments import escape
from sdslab.config import Config, group_label, shared_label
from sdslab.keyspace import Charge, CommandError, Totals
from sdslab.studies.commands import Answer, Explained
from sdslab.views.terminal import Cell, Terminal

_BYTES_SHOWN = 1024
_CHARGES_SHOWN = 20


def _quoted(data: bytes) -> str:
    text = b"".join(escape(data[i : i + 1]) for i in range(min(len(data), _BYTES_SHOWN))).decode()
    return f'"{text}"' + f"... ({len(data):,} bytes)" * (len(data) > _BYTES_SHOWN)


def reply_lines(answer: Answer) -> Iterator[str]:
    match answer:
        case CommandError():
            yield f"(error) {answer}"
        case None:
            yield "(nil)"
        case int():
            yield f"(integer) {answer}"
        case bytes():
            yield _quoted(answer)
        case str():
            yield answer
        case list():
            width = len(str(len(answer)))
            yield from (f"{n:>{width}}) {_quoted(item)}" for n, item in enumerate(answer, 1))
            yield from ["(empty array)"] * (not answer)


def answer_record(answer: Answer) -> object:
    """Bytes become text, with \\xNN for whatever is not UTF-8."""
    match answer:
        case CommandError():
            return {"error": str(answer)}
        case Explained():
            blocks = [charge._asdict() for charge in answer.charges]
            return {"blocks": blocks, "memory_usage": answer.memory_usage}
        case bytes():
            return answer.decode(errors="backslashreplace")
        case list():
            return list(map(answer_record, answer))
    return answer


def _charge_row(charge: Charge) -> list[Cell]:
    fields = ", ".join(
        str(value) if name in ("type", "encoding") else f"{name} {value}"
        for name, value in charge.fields.items()
    )
    name = f"{' ' * charge.depth}{'- ' * bool(charge.depth)}{charge.name}"
    sizes: list[Cell] = [charge.requested, charge.usable] if charge.usable else ["-", "-"]
    return [name, f"{charge.address:#x}", *sizes, charge.counted, fields]


def _sum_text(charges: Sequence[Charge]) -> str:
    if len(charges) <= 8:
        return " + ".join(f"{charge.counted:,}" for charge in charges)
    fixed = [f"{charge.counted:,}" for charge in charges if charge.depth < 3]
    nodes = [charge for charge in charges if charge.depth >= 3]
    return f"{' + '.join(fixed)} + {sum(c.counted for c in nodes):,} in {len(nodes) // 2:,} nodes"


def show_explained(terminal: Terminal, it: Explained) -> None:
    charges = it.charges
    rows = list(map(_charge_row, charges))
    if len(rows) > _CHARGES_SHOWN + 2:
        hidden = charges[_CHARGES_SHOWN - 4 : -4]
        sums = [
            sum(getattr(c, name) for c in hidden) for name in ("requested", "usable", "counted")
        ]
        rows[_CHARGES_SHOWN - 4 : -4] = [[f"   - {len(hidden) // 2:,} more nodes", "", *sums]]
    terminal.table(["<block", "<address", "asked", "usable", "counted", "~fields"], rows)
    counted, allocated = (sum(getattr(c, name) for c in charges) for name in ("counted", "usable"))
    terminal.say(f"MEMORY USAGE = {_sum_text(charges)} = {counted:,}", "bold")
    notes = []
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
    terminal.say(" ".join(notes))


def show_answers(terminal: Terminal, configs: Sequence[Config], answers: Sequence[Answer]) -> None:
    """Once if all agree; otherwise once for each group that does."""
    groups: dict[str, tuple[Answer, list[Config]]] = {}
    for config, answer in zip(configs, answers, strict=True):
        groups.setdefault(repr(answer), (answer, []))[1].append(config)
    for answer, group in groups.values():
        label = f"[{group_label(group, configs)}] " if len(groups) > 1 else ""
        if isinstance(answer, Explained):
            if label:
                terminal.line(label.strip(), "cyan")
            show_explained(terminal, answer)
        else:
            terminal.line("\n".join(label + line for line in reply_lines(answer)))


def show_totals(terminal: Terminal, configs: Sequence[Config], totals: Sequence[Totals]) -> None:
    label = shared_label(configs)
    terminal.heading(
        f"Bytes for {totals[0].keys:,} key{'s' * (totals[0].keys != 1)}"
        + f" ({label})" * bool(label)
    )
    columns = ["~on", "entries", "keys", "values", "table", "total", "MEMORY USAGE"]
    rows: list[list[Cell]] = [
        [group_label([config], configs), *each[1:]]
        for config, each in zip(configs, totals, strict=True)
    ]
    first = int(len(configs) == 1)
    terminal.table(columns[first:], [row[first:] for row in rows])
    terminal.say("total is the growth in used_memory; MEMORY USAGE is summed over the keys.", "dim")

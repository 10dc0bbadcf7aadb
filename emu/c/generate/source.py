"""Python source under construction, and the constants that it names."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_MAX_INDENTATION = 50  # Python takes 100
_LONG_OPERAND = 120


class Source:
    def __init__(self, **names: object) -> None:
        self.lines: list[str] = []
        self.temporaries = 0
        self._namespace, self._names = names, dict[object, str]()
        self._depth = 0
        # Too deep in to indent, each line is written under a flag that says whether it runs.
        self._guard: str | None = None

    def constant(self, value: object) -> str:
        key = ("int", value) if type(value) is int else id(value)
        if key not in self._names:
            self._names[key] = name = f"k{len(self._names)}"
            self._namespace[name] = value
        return self._names[key]

    def temporary(self) -> str:
        self.temporaries += 1
        return f"t{self.temporaries}"

    def line(self, text: str) -> None:
        margin = " " * self._depth
        guard = f"{margin}if {self._guard}:\n " if self._guard else ""
        self.lines.append(f"{guard}{margin}{text}")

    def computed(self, text: str) -> str:
        """Evaluate now, into a temporary."""
        self.line(f"{(name := self.temporary())} = {text}")
        return name

    def unpacked(self, pair: str) -> str:
        """Evaluate now, into two temporaries."""
        names = f"{self.temporary()}, {self.temporary()}"
        self.line(f"{names} = {pair}")
        return names

    def named(self, operand: str) -> str:
        """The operand as a name, which costs nothing to use twice."""
        return operand if operand.isidentifier() else self.computed(operand)

    def pure(self, text: str) -> str:
        """An operand for text that has no effect and cannot fault."""
        return f"({text})" if len(text) < _LONG_OPERAND else self.computed(text)

    @contextmanager
    def suite(self, header: str) -> Iterator[None]:
        self.line(f"{header}:")
        outer, start = (self._depth, self._guard), len(self.lines)
        self._depth, self._guard = self._depth + (2 if self._guard else 1), None
        yield
        if len(self.lines) == start:
            self.line("pass")
        self._depth, self._guard = outer

    @contextmanager
    def when(self, condition: str) -> Iterator[None]:
        """Like `suite("if ...")`, to any depth."""
        if self._depth < _MAX_INDENTATION:
            with self.suite(f"if {condition}"):
                yield
            return
        outer, self._guard = self._guard, None
        self._guard = self.computed(f"{outer} and ({condition})" if outer else condition)
        yield
        self._guard = outer

    def function(self, name: str) -> Callable[..., Any]:
        exec(compile("\n".join(self.lines), "<generated from C>", "exec"), self._namespace)
        return self._namespace[name]  # type: ignore[return-value]

"""Reading lines at a prompt, with history and completion where the platform has readline."""

import os
import select
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_HISTORY_LINES = 1000


def _history_file(name: str) -> Path:
    state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
    return Path(state) / "sdslab" / f"{name}.history"


def _is_waiting() -> bool:
    """Whether the terminal has sent more than has been read."""
    with suppress(OSError, ValueError):
        return bool(select.select([sys.stdin], [], [], 0)[0])
    return False


@contextmanager
def line_editing(name: str, words: Callable[[], Iterable[str]]) -> Iterator[None]:
    """Make `input` complete from `words()` and remember its lines from one day to the next."""
    try:
        import readline
    except ImportError:
        yield
        return

    matches: list[str] = []

    def complete(start: str, index: int) -> str | None:
        if index == 0:
            # Indenting, or in a paste, a tab is only a tab.
            if _is_waiting() or not readline.get_line_buffer().strip():
                readline.insert_text("\t")
                readline.redisplay()
                return None
            matches[:] = [word for word in words() if word.startswith(start)]
        return matches[index] if index < len(matches) else None

    readline.set_completer(complete)
    readline.set_completer_delims(" \t()[]{},;+-*/&|<>=!.~?\"'")
    is_libedit = "libedit" in (readline.__doc__ or "")
    readline.parse_and_bind("bind ^I rl_complete" if is_libedit else "tab: complete")
    if not is_libedit:
        readline.parse_and_bind("set bell-style none")  # or each plain tab would ring it
    readline.set_history_length(_HISTORY_LINES)
    history = _history_file(name)
    with suppress(OSError):
        readline.read_history_file(history)
    try:
        yield
    finally:
        with suppress(OSError):
            history.parent.mkdir(parents=True, exist_ok=True)
            readline.write_history_file(history)


class Prompt:
    """Lines from stdin, gathered into entries."""

    def __init__(self) -> None:
        self.interactive = sys.stdin.isatty()
        self._unread: list[str | None] = []

    def line(self, shown: str) -> str | None:
        """None at the end of the input."""
        if self._unread:
            return self._unread.pop()
        try:
            return (
                input(shown if self.interactive else "").removeprefix("\ufeff").removesuffix("\r")
            )
        except EOFError:
            if self.interactive:
                print()
            return None

    def _has_more(self) -> bool:
        """Whether another line can be had without asking for it, as in a file or a paste."""
        return not self.interactive or bool(self._unread) or _is_waiting()

    def entries(
        self,
        prompt: str,
        is_complete: Callable[[str], bool],
        invites: Callable[[str], bool] = lambda text: False,
        continues: Callable[[str, str], bool] | None = None,
    ) -> Iterator[str]:
        """Each entry until the end of the input. Ctrl-C drops the one being typed.

        A complete entry still takes a line that `continues` it, if that line is there already or
        the entry `invites` one.
        """
        text = ""
        while True:
            complete = bool(text) and is_complete(text)
            if complete and not (continues and (self._has_more() or invites(text))):
                yield text.strip()
                text = ""
                continue
            try:
                line = self.line("... " if text else prompt)
            except KeyboardInterrupt:
                if not self.interactive:
                    raise
                print()
                text = ""
                continue
            is_final_blank = line == "" and not self._has_more()
            if line is None or (
                complete and continues and (is_final_blank or not continues(text, line))
            ):
                self._unread.append(line)
                yield from filter(None, [text.strip()])
                text = ""
                if line is None:
                    return
            else:
                text += f"{line}\n"

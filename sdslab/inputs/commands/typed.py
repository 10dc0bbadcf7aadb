"""Commands as people type them into redis-cli, or paste them out of it with their replies."""

import re
from collections.abc import Iterable, Iterator

from sds.arguments import UnbalancedQuotes, split_arguments
from sdslab.errors import InputError
from sdslab.inputs.commands import shell
from sdslab.inputs.commands.line import Line, repeat_count
from sdslab.inputs.commands.pasted import is_reply
from sdslab.inputs.kinds import Kind, recognise

_PROMPT = re.compile(
    rb"(?:(?:redis |valkey |not (?=connected))?[\w.:/\[\]-]*)(?:\(TX\))?>(?:\s+|$)"
)
# A prompt that names its server also shows the database, unless that is 0.
_SERVER_PROMPT = re.compile(rb"(?:\w+ )?\S*?(?::[0-9]+|/[^\[>]+)(?:\[([0-9]{1,9})\])?(?:\(TX\))?>")
# Most lines of a large file: a word and more, with nothing that redis-cli or a shell would treat
# specially. bytes.split() takes these apart.
_PLAIN = re.compile(rb"""[A-Za-z]+ [^"'\f\v>$#%]*[^"'\s>$#%]""")
_REPEATS = re.compile(rb"[+-]?[0-9]+")
_JUDGED = 200
_FENCE = b"```"
_COLOUR = re.compile(rb"\x1b\[[0-9;?]*[A-Za-z]")
_HARD_SPACE = "\N{NO-BREAK SPACE}".encode()
_HARD_SPACE_FIRST = re.compile(rb"""(?:\S{0,200}[>$] )?[^ "']{0,200}%s""" % _HARD_SPACE)


def _as_it_was_typed(text: bytes) -> bytes:
    """Undo a terminal log's colours and a web page's spaces, where the line's start shows that
    they are not data. A form feed at the end stays, as it does in redis-cli."""
    if text.startswith(b"\x1b"):
        text = _COLOUR.sub(b"", text)
    if _HARD_SPACE_FIRST.match(text):
        text = text.replace(_HARD_SPACE, b" ")
    return text.lstrip().rstrip(b" \t\r\n")


class CommandReader:
    """`ended` is set by a QUIT or EXIT that is not part of a transcript."""

    def __init__(self, name: str) -> None:
        self.name, self.ended = name, False
        self._source, self._number = f"{name}, line", 0
        self._in_transcript = False
        # After a shell's prompt, and in a session with --raw, any text but a command is output.
        self._all_is_output = self._is_raw = False
        self._next_db: int | None = None
        # The database in the latest prompt, or None if that one could not show it.
        self._prompted_db: int | None = 0
        self._awaiting: Line | None = None

    def parse_all(self, lines: Iterable[bytes]) -> Iterator[Line]:
        """A command after a prompt is yielded once its pasted reply has been read."""
        is_plain, source = _PLAIN.fullmatch, self._source
        for text in lines:
            self._number += 1
            if not self._in_transcript and is_plain(text) and b"-cli" not in text:
                yield Line(source, self._number, text.split(), text)
                continue
            yield from self._read(text)
            if self.ended:
                return
        self._all_is_output = False
        yield from self._flush()

    def _flush(self) -> Iterator[Line]:
        line, self._awaiting = self._awaiting, None
        if line:
            yield line

    def _read(self, whole: bytes) -> Iterator[Line]:
        text = _as_it_was_typed(whole)
        pasted = self._awaiting.pasted if self._awaiting else None
        if prompt := _PROMPT.match(text):
            self._follow(prompt[0])
            yield from self._flush()
            self._in_transcript, self._all_is_output = True, self._is_raw
            if line := self._command(text[prompt.end() :], is_prompted=True):
                self._awaiting, line.pasted = line, []
        elif typed := shell.recognise(text):
            yield from self._flush()
            yield from self._shell_line(typed)
        elif text.startswith(_FENCE):
            yield from self._flush()
            self._all_is_output = False
        elif not text or text.startswith(b"#"):
            return
        elif self._is_output(text):
            if pasted is not None:
                pasted.append(text)
        else:
            yield from self._flush()
            yield from filter(None, [self._command(text, is_prompted=False)])

    def _follow(self, prompt: bytes) -> None:
        """A database that no SELECT led to means another connection."""
        server, before = _SERVER_PROMPT.match(prompt), self._prompted_db
        self._prompted_db = db = int(server[1] or 0) if server else None
        if self._awaiting and self._awaiting.arguments[0].lower() == b"select":
            return
        is_connecting = self._next_db is not None
        if db is not None and (db if is_connecting else before not in (None, db)):
            self._next_db = db

    def _is_output(self, text: bytes) -> bool:
        if self._in_transcript and is_reply(text, self._awaiting):
            return True
        if not self._all_is_output:
            return False
        is_owed = self._awaiting is not None and not self._awaiting.pasted
        return is_owed or b" " not in text or recognise(text[:_JUDGED]) is not Kind.COMMANDS

    def _shell_line(self, typed: shell.Typed) -> Iterator[Line]:
        place = f"{self._source} {self._number}"
        calls = shell.calls(typed.text, place)
        self._in_transcript |= typed.is_prompted or bool(calls)
        self._all_is_output = typed.is_prompted
        for call in calls:
            self._is_raw, self._next_db = call.is_raw and not call.arguments, call.db
            if not call.arguments:
                self._all_is_output = False
                continue
            line = Line(self._source, self._number, call.arguments, None, call.repeats, call.db)
            self._next_db = 0
            if len(calls) == 1 and call.shows_reply:
                self._awaiting, line.pasted = line, []
            else:
                yield line

    def _command(self, text: bytes, *, is_prompted: bool) -> Line | None:
        if not text or text.startswith(b"#") or text.lower() == b"clear":
            return None
        if text.lower() in (b"quit", b"exit"):
            self.ended, self._next_db = not is_prompted, 0
            return None
        line = Line(self._source, self._number, [], text, db=self._next_db)
        try:
            line.arguments = arguments = list(split_arguments(text))
        except UnbalancedQuotes as error:
            raise InputError(f"{line.place}: {error}") from None
        if len(arguments) > 1 and _REPEATS.fullmatch(arguments[0]):
            line.repeats = repeat_count(arguments.pop(0), line.place)
        self._next_db = None
        return line

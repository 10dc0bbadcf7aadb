"""Replies as redis-cli printed them: telling them from commands, and reading their values."""

import re
from collections.abc import Sequence

from attrs import frozen

from sds.arguments import split_arguments
from sdslab.inputs.commands.line import Line

NIL = b"(nil)"

_QUOTED = rb'"(?:[^"\\]|\\.)*+"'
_REMARK = rb"(?:\s+(?:#|//|<-|--|<=|\xe2\x86\x90).*)?"
_STRING = re.compile(rb"(%s)%s" % (_QUOTED, _REMARK))
_STATUS = re.compile(
    rb"(OK|QUEUED|PONG|RESET|string|list|hash|z?set|stream|none|-?[0-9]+)%s" % _REMARK
)
_OPENING = re.compile(
    rb"\(\w|\d+[)#~](?: |$)|Value at:|key_sds_len:|Background \w+ |(?:ERR|WRONGTYPE) "
)
_ENCODING = re.compile(rb"int|embstr|raw|(?:quick|zip|skip)list|listpack|intset|hashtable")
_INFO_FIELD = re.compile(rb"[\w.-]+:.*")
_ELLIPSIS = re.compile(rb"[(\[]?(?:\.{3,}|\xe2\x80\xa6)[)\]]?")
# What redis-cli says of its own accord.
_CHATTER = re.compile(rb"\([0-9.]+s\)|-> Redirected to .*|Warning: Using a password .*")
# redis-cli prints the replies to these as free text.
_ANSWERED_IN_PROSE = re.compile(
    rb"memory (?:doctor|malloc-stats)|latency (?:doctor|graph)|client (?:list|info)"
    rb"|cluster (?:nodes|info)|debug (?:htstats|htstats-key|client-eviction)|lolwut(?: .*)?",
    re.IGNORECASE,
)
_INDEXES = re.compile(rb"(?:\d+[)#~](?: +|$))*")
_NUMBER = re.compile(rb"\((?:integer|double)\) (\S+)%s" % _REMARK)
_PAIR = re.compile(rb"(%s) => ?(.*)" % _QUOTED)


def is_reply(text: bytes, awaiting: Line | None) -> bool:
    """Whether a transcript's line with no prompt is output. `awaiting` is the command before it."""
    if any(form.fullmatch(text) for form in (_STATUS, _ENCODING, _ELLIPSIS, _CHATTER)):
        return True
    if _OPENING.match(text):
        return True
    if awaiting is None:
        return False
    if _ANSWERED_IN_PROSE.fullmatch(b" ".join(awaiting.arguments[:2])):
        return True
    if _STRING.fullmatch(text):
        # Once the reply is there, a word in quotes is the next command.
        replies = [it for it in awaiting.pasted or () if not _CHATTER.fullmatch(it)]
        return awaiting.repeats > 1 or not replies
    return awaiting.arguments[0].lower() == b"info" and bool(_INFO_FIELD.fullmatch(text))


@frozen
class Pasted:
    """A reply's values in order, without their nesting, each as the bytes that --raw prints.

    `is_cut` means that the rest was replaced by "...". `is_raw` means that nothing shows the
    display form, so that a nil or an empty string may have been a blank line.
    """

    lines: list[bytes]
    values: list[bytes]
    is_cut: bool
    is_raw: bool


def read_pasted(lines: Sequence[bytes]) -> Pasted | None:
    """None if no reply was pasted."""
    kept = [line for line in lines if not _CHATTER.fullmatch(line)]
    end = next((i for i, line in enumerate(kept) if _ELLIPSIS.fullmatch(line)), len(kept))
    if not end:
        return None
    values = [value for line in kept[:end] for value in _values(line)]
    is_raw = values == kept[:end] and NIL not in values
    return Pasted(kept[:end], values, is_cut=end < len(kept), is_raw=is_raw)


def _values(line: bytes) -> list[bytes]:
    text = _INDEXES.sub(b"", line, count=1)
    if pair := _PAIR.fullmatch(text):
        return [*split_arguments(pair[1]), *_value(_INDEXES.sub(b"", pair[2], count=1))]
    return _value(text)


def _value(text: bytes) -> list[bytes]:
    if string := _STRING.fullmatch(text):
        return list(split_arguments(string[1]))
    if scalar := _NUMBER.fullmatch(text) or _STATUS.fullmatch(text):
        return [scalar[1]]
    if not text or text.startswith(b"(empty "):
        return []
    return [NIL if text.startswith(NIL) else text.removeprefix(b"(error) ")]

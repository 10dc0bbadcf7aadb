"""From preprocessed tokens to pycparser's syntax tree.

pycparser gets one token a line, so the line of any node or error is the index of our own token.
"""

import re
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from pycparser import CParser
from pycparser.c_parser import ParseError

from emu.c.errors import CompileError, Position, unsupported
from emu.c.tokens import Token, integer_literal, is_floating, literal_bytes, quoted, tokens_of

MAX_NESTING = 200

Node = Any  # pycparser's nodes have no types

_REFUSED = {
    **dict.fromkeys(("asm", "__asm", "__asm__"), "inline assembly"),
    **dict.fromkeys(("typeof", "__typeof", "__typeof__"), "typeof"),
    **{word: word for word in ("_Generic", "_Atomic", "_Alignas", "_Complex", "_Pragma")},
    **{word: word for word in ("__int128", "_Thread_local", "__thread")},
}
# These change warnings or optimisation, never what a correct program does.
_HARMLESS_ATTRIBUTES = """
    alloc_size always_inline cold const deprecated fallthrough format hot malloc may_alias
    no_sanitize noinline nonnull noreturn nothrow pure returns_nonnull sentinel unused used
    visibility warn_unused_result
""".split()  # noqa: SIM905
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_STATEMENT_WORDS = ("if", "else", "for", "while", "do", "switch", "return", "(", "{")


class Parsed(NamedTuple):
    nodes: list[Node]
    tokens: list[Token]
    packed: set[int]

    def position(self, node: Node) -> Position | None:
        line = node.coord.line if node.coord else 0
        return self.tokens[line - 1].at if 0 < line <= len(self.tokens) else None

    def closing_brace(self, block: Node) -> Position:
        depth = 0
        for index in range(block.coord.line - 1, len(self.tokens)):
            depth += (self.tokens[index].text == "{") - (self.tokens[index].text == "}")
            if not depth:
                break
        return self.tokens[index].at

    def is_packed(self, struct: Node) -> bool:
        return struct.coord.line - 1 in self.packed


def _partners(tokens: list[Token]) -> dict[int, int]:
    """Each bracket's partner, both ways round."""
    partners, opened = {}, list[int]()
    for index, token in enumerate(tokens):
        if token.text in _CLOSERS:
            opened.append(index)
            if len(opened) > MAX_NESTING:
                raise CompileError(token.at, f"brackets are nested more than {MAX_NESTING} deep")
        elif token.text in _CLOSERS.values():
            if not opened:
                raise CompileError(token.at, f"this {token.text} closes nothing")
            opener = tokens[opened[-1]]
            if _CLOSERS[opener.text] != token.text:
                raise CompileError(opener.at, f"this {opener.text} is never closed")
            partners[index] = opened.pop()
            partners[partners[index]] = index
    if opened:
        opener = tokens[opened[-1]]
        raise CompileError(opener.at, f"this {opener.text} is never closed")
    return partners


def _says_packed(attribute: list[Token]) -> bool:
    """Whether `__attribute__((...))` has `packed`. Any other that matters is refused."""
    packed, depth = False, 0
    for token in attribute:
        depth += (token.text == "(") - (token.text == ")")
        name = token.text.strip("_")
        if depth == 2 and token.kind == "name" and name not in _HARMLESS_ATTRIBUTES:
            if name != "packed":
                raise unsupported(token.at, f"the attribute {name}")
            packed = True
    return packed


def _clean(tokens: list[Token]) -> tuple[list[Token], list[int]]:
    """Join strings and drop attributes. Return also where `packed` stood."""
    partners, output, packed_at, index = _partners(tokens), list[Token](), [], 0
    while index < len(tokens):
        token, following = tokens[index], [t.text for t in tokens[index + 1 : index + 2]]
        index += 1
        if token.text in ("__attribute__", "__attribute") and following == ["("]:
            if _says_packed(tokens[index : partners[index]]):
                packed_at.append(len(output))
            index = partners[index] + 1
            continue
        if token.kind == "stray" or token.text in ("#", "##"):
            problem = "is not closed" if token.text in "\"'" else "does not belong in C"
            raise CompileError(token.at, f"the character {token.text!a} {problem}")
        if token.text in _REFUSED or (token.text == "(" and following == ["{"]):
            raise unsupported(token.at, _REFUSED.get(token.text, "a statement expression"))
        if token.kind == "number" and not is_floating(token.text):
            integer_literal(token.text, token.at)
        elif token.kind == "character":
            token = token._replace(text=quoted(literal_bytes(token.text, token.at), "'"))
        elif token.kind == "string":
            data = literal_bytes(token.text, token.at)
            while index < len(tokens) and tokens[index].kind == "string":
                data += literal_bytes(tokens[index].text, tokens[index].at)
                index += 1
            token = token._replace(text=quoted(data))
        output.append(token)
    return output, packed_at


def _packed_heads(tokens: list[Token], packed_at: list[int]) -> Iterator[int]:
    """The tokens from `struct` to `{` of each struct that `packed` applies to."""
    partners = _partners(tokens)
    texts = [token.text for token in tokens]
    for index in packed_at:
        before = index - 1
        if texts[before] == "}":
            before = partners[before] - 1
            before -= texts[before] not in ("struct", "union")
        if texts[before] not in ("struct", "union"):
            where = "__attribute__((packed)) anywhere but after struct, union or their closing }"
            raise unsupported(tokens[index - 1].at, where)
        yield from range(before, before + 3)


def _syntax_error(error: ParseError, tokens: list[Token]) -> CompileError:
    place = re.match(r"[^:]*:(\d+)(?::\d+)?: (.*)", str(error), re.DOTALL)
    index = min(int(place[1]), len(tokens)) - 1 if place else len(tokens) - 1
    token, previous = tokens[index], tokens[max(index - 1, 0)]
    if place and not place[2].startswith(("before", "Invalid", "At end")):
        return CompileError(token.at, place[2])
    if previous.kind == token.kind == "name" and previous.at == token.at:
        return CompileError(
            token.at, f"syntax error before {token.text}; is {previous.text} a type?"
        )
    ends_line = previous.at.line < token.at.line or token.text == "}"
    if ends_line and previous.text not in ";{}" and token.text != ";":
        return CompileError(previous.at, f"syntax error after {previous.text}; is a ; missing?")
    return CompileError(token.at, f"syntax error before {token.text}")


def parse(tokens: list[Token], type_names: Collection[str], *, as_block: bool = False) -> Parsed:
    """Parse external declarations, or with `as_block` the items inside a function's braces."""
    tokens, packed_at = _clean(tokens)
    if not tokens:
        return Parsed([], [], set())
    mentioned = {token.text for token in tokens}
    known = [name for name in type_names if name in mentioned]
    opening = "".join(f"typedef int {name};" for name in known) + "void __block(void){" * as_block
    head = tokens_of(opening, tokens[0].at)
    packed = {len(head) + index for index in _packed_heads(tokens, packed_at)}
    tokens = head + tokens + tokens_of("}" * as_block, tokens[-1].at)
    try:
        nodes = _Parser().parse("\n".join(token.text for token in tokens)).ext[len(known) :]
    except ParseError as error:
        raise _syntax_error(error, tokens) from None
    return Parsed((nodes[0].body.block_items or []) if as_block else nodes, tokens, packed)


class _Parser(CParser):  # type: ignore[misc]
    def _parse_error(self, msg: str, coord: object) -> None:
        """Some of pycparser's errors name no line. Use that of the token it stopped at."""
        if not hasattr(coord, "line") and (token := self._peek()) is not None:
            coord = f":{token.lineno}"
        super()._parse_error(msg, coord)


def split_functions(tokens: list[Token]) -> Iterator[tuple[str | None, list[Token]]]:
    """Cut top-level text into function definitions, with their names, and what lies between."""
    partners, index, run_start, item_start, name = _partners(tokens), 0, 0, 0, None
    could_be_function = True
    while index < len(tokens):
        text, previous = tokens[index].text, tokens[index - 1]
        if text == "=" or (index == item_start and text in _STATEMENT_WORDS):
            could_be_function = False
        if text.startswith("__attribute") and index + 1 in partners:
            index += 1
        elif text == "(" and previous.kind == "name" and tokens[index + 1].text != "*":
            name = name or previous.text
        end = partners.get(index, index) + 1
        is_function = text == "{" and could_be_function and previous.text == ")"
        # In `struct __attribute__((packed)) {` the bracket closes no parameter list.
        is_function = is_function and "__attribute" not in tokens[partners[index - 1] - 1].text
        if is_function:
            if run_start < item_start:
                yield None, tokens[run_start:item_start]
            yield name or "?", tokens[item_start:end]
            run_start = end
        ends_statement = text == "{" and tokens[item_start].text in _STATEMENT_WORDS
        if is_function or ends_statement or text == ";":
            item_start, name, could_be_function = end, None, True
        index = end
    if run_start < len(tokens):
        yield None, tokens[run_start:]

"""Error replies."""

SYNTAX = "ERR syntax error"
NO_SUCH_KEY = "ERR no such key"
NOT_AN_INTEGER = "ERR value is not an integer or out of range"
WRONG_TYPE = "WRONGTYPE Operation against a key holding the wrong kind of value"


class CommandError(Exception):
    """An error reply. Its text is what Redis sends, without the leading minus."""


class NotModelled(CommandError):
    """Redis may well accept this, but the emulator does not model it."""

    def __init__(self, what: str, hint: str = "") -> None:
        super().__init__(f"ERR {what} is not modelled{hint and '; '}{hint}")


def wrong_arity(command: str) -> CommandError:
    return CommandError(f"ERR wrong number of arguments for '{command}' command")


def as_word(argument: bytes) -> str:
    """An argument as a name to look up, or to quote in an error."""
    return argument[:128].lower().decode(errors="backslashreplace")

"""Redis commands in the forms that people have them. `files.CommandFile` tells the forms apart."""

from sdslab.inputs.commands.line import Line
from sdslab.inputs.commands.typed import CommandReader

__all__ = ["CommandReader", "Line"]

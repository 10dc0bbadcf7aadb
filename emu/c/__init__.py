"""A C99 interpreter whose every object lives in emulated memory.

Text goes through `preprocessor` and `parser`, is typed once by `unit` and the layers under it into
`tree`, and is compiled to closures by `closures` and `routines`. `program` is the way in.

This module imports nothing, so that naming an error class does not load the interpreter.
"""

"""A C interpreter whose objects live in emulated memory.

Text goes through `preprocessor` and `parser`, is typed once by `unit` and the layers under it into
`tree`, and becomes Python functions in `generate`, which run on a `runtime` and call the C library
in `native`. `program` is the way in.

This module imports nothing, so that naming an error class does not load the interpreter.
"""

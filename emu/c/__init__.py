"""A C interpreter whose objects live in emulated memory.

`program` is the way in. `syntax` preprocesses and parses the text, `sema` types it once into a
`tree`, and `generate` makes that into Python functions, which run on a `runtime` and call `libc`.
The other modules here are what the stages share. Of the program, `runtime` sees only its `symbols`.

This module imports nothing, so that naming an error class does not load the interpreter.
"""

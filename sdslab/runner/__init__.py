"""Running C against a configuration: the stand-in headers, the REPL's session and the tracer."""

from sdslab.runner.environment import Environment, Run, run_c

__all__ = ["Environment", "Run", "run_c"]

"""Options that go together, declared once as a record and spread out for Typer."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from typing import Any

import attrs


def spread(command: Callable[..., None]) -> Callable[..., None]:
    """A parameter that is an attrs class becomes its fields, and is put together for the call."""
    groups: dict[str, type] = {}
    parameters: list[Parameter] = []
    for name, parameter in signature(command, eval_str=True).parameters.items():
        group = parameter.annotation
        if isinstance(group, type) and attrs.has(group):
            groups[name] = group
            parameters += [
                Parameter(it.name, Parameter.KEYWORD_ONLY, default=it.default, annotation=it.type)
                for it in attrs.fields(group)
            ]
        else:
            parameters.append(parameter.replace(kind=Parameter.KEYWORD_ONLY))

    @wraps(command)
    def run(**given: Any) -> None:
        records = {
            name: group(**{field: given.pop(field) for field in attrs.fields_dict(group)})
            for name, group in groups.items()
        }
        command(**given, **records)

    run.__signature__ = signature(command).replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run

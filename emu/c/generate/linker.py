"""Finding the code that a routine stands for, the first time that it is called."""

from collections.abc import Callable
from functools import cache, partial

from emu.c.errors import CompileError
from emu.c.generate.calls import Signature
from emu.c.generate.coverage import Coverage
from emu.c.generate.functions import generate
from emu.c.runtime.accessors import accessors
from emu.c.runtime.core import Runtime
from emu.c.runtime.values import Native, Undefined, Value
from emu.c.symbols import Routine
from emu.c.tree import Linkage
from emu.faults import LimitExceeded

Code = Callable[..., Value]

_NATIVE_STEPS = 12


class Linker:
    def __init__(
        self, runtime: Runtime, linkage: Linkage, natives: Callable[[str], Native | None]
    ) -> None:
        self.runtime, self._linkage, self._native = runtime, linkage, natives
        self.watched = self.uses_cells = False
        self.coverage: Coverage | None = None
        # May load the file that defines a function, as a search of an archive does.
        self.find_function: Callable[[Routine], None] | None = None
        self.accessors = cache(partial(accessors, runtime))
        self._generated: list[Routine] = []

    def forget_code(self) -> None:
        """Have every function generated anew, since what it must record has changed."""
        for routine in self._generated:
            routine.code = None
        self._generated.clear()

    def definition_of(self, routine: Routine) -> Routine:
        """The routine that really runs when this one is called."""
        if routine.steps is not None or routine.error or routine.entry:
            return routine
        linkage, name = self._linkage, routine.name
        own = linkage.symbols.get(name)
        if self.find_function and own is routine and name not in linkage.library_functions:
            self.find_function(routine)
        if isinstance(own, Routine) and own.steps is not None:
            return own
        return linkage.library_functions.get(name) or linkage.standard(name) or routine

    def link(self, routine: Routine) -> Code:
        if routine.error:
            raise routine.error
        if routine.steps is not None:
            routine.code = generate(self, routine)
            self._generated.append(routine)
        elif routine.entry:
            routine.code = routine.entry
        elif native := self._native(routine.name):
            routine.code = self._native_code(routine, native)
        else:
            frames = self.runtime.stack.frames
            at = frames[-1].at if frames else routine.at
            raise CompileError(at, f"{routine.name} is called, but is not defined anywhere")
        return routine.code

    def resolver(self, signature: Signature) -> Callable[[Routine], Code]:
        """For a call that does not know its function, or does not match it."""
        fitting: dict[Routine, Routine] = {}

        def resolve(called: Routine) -> Code:
            routine = fitting.get(called)
            if routine is None:
                routine = self.definition_of(called)
                if routine.type.variadic or not signature.fits(routine.type):
                    self.runtime.charge(100)
                    return signature.adapted(routine, routine.code or self.link(routine))
                fitting[called] = routine
            return routine.code or self.link(routine)

        return resolve

    def _native_code(self, routine: Routine, native: Native) -> Code:
        runtime, name = self.runtime, routine.name
        if routine.type.parameters is None:
            raise CompileError(routine.at, f"{name} needs its prototype; include its header")
        if getattr(native, "is_direct", False):
            return native
        steps = _NATIVE_STEPS if runtime.limits.weighted else 0

        def code(*arguments: Value) -> Value:
            for argument in arguments:
                if type(argument) is Undefined:
                    raise argument.fault(f"an argument of {name}")
            runtime.steps_left -= steps
            try:
                return native(*arguments)
            except (TypeError, AttributeError):
                if routine.at.file.builtin:
                    raise
                raise CompileError(routine.at, f"this is not {name}'s prototype") from None
            except MemoryError:
                raise LimitExceeded(f"{name} needs more memory than the host has") from None

        return code

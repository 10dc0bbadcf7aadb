"""One release's SDS on one heap."""

from collections.abc import Callable
from typing import NoReturn

from allocator import Heap
from sds.capacity import CapacityFunctions
from sds.editing import EditingFunctions
from sds.fields import HeaderFunctions
from sds.formatting import FormattingFunctions
from sds.placement import PlacementFunctions
from sds.prototypes import prototypes
from sds.releases import DEFAULT_RELEASE, EVERY_FUNCTION, Release, missing
from sds.splitting import SplittingFunctions
from sds.wrappers import WrapperFunctions


class Library(
    HeaderFunctions,
    CapacityFunctions,
    PlacementFunctions,
    EditingFunctions,
    FormattingFunctions,
    SplittingFunctions,
    WrapperFunctions,
):
    """The functions of sds.h under their C names. A string is an int address, and NULL is 0."""

    def __init__(
        self, heap: Heap, release: str | Release = DEFAULT_RELEASE, headers: str = "packed"
    ) -> None:
        super().__init__(heap, release, headers)
        self.functions = self.release.functions
        for function in EVERY_FUNCTION - self.functions:
            setattr(self, function, self._refusal(function))

    def _refusal(self, function: str) -> Callable[..., NoReturn]:
        def refuse(*args: object, **kwargs: object) -> NoReturn:
            raise missing(function, self.name)

        return refuse

    def has(self, name: str) -> bool:
        """Whether the release has this function, or SDS_NOINIT."""
        return self.release.has(name)

    def arity(self, function: str) -> int:
        """How many named parameters the function has in C."""
        parameters = prototypes(self.release)[function].partition("(")[2]
        return 0 if parameters == "void)" else len(parameters.removesuffix(", ...)").split(","))

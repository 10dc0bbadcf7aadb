"""The functions that only pass a call on, for programs that share SDS's allocator."""

from sds.core import Core


class WrapperFunctions(Core):
    def sds_malloc(self, size: int) -> int:
        return self.zmalloc.malloc(size & self._size_max)

    def sds_realloc(self, ptr: int, size: int) -> int:
        return self.zmalloc.realloc(ptr, size & self._size_max)

    def sds_free(self, ptr: int) -> None:
        self.heap.free(ptr)

    def sdsfreeVoid(self, s: int) -> None:
        """sdsfree, with the signature of a container's callback."""
        self.sdsfree(s)

    def sdsfreegeneric(self, s: int) -> None:
        """Redis's name for sdsfreeVoid."""
        self.sdsfree(s)

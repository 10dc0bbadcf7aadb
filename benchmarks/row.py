"""One line of the benchmark's table."""

from attrs import frozen


@frozen
class Row:
    """`must` and `goal` are upper bounds, or lower ones where more is better."""

    measure: str
    value: float
    must: float | None = None
    goal: float | None = None
    more_is_better: bool = False

    def _meets(self, bound: float) -> bool:
        return self.value >= bound if self.more_is_better else self.value <= bound

    @property
    def verdict(self) -> str:
        if self.must is None:
            return ""
        if not self._meets(self.must):
            return "MISSED"
        return "goal met" if self.goal and self._meets(self.goal) else "holds"

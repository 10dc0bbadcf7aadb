"""Pasted replies against the model's, and the configurations that would have given them."""

from collections.abc import Callable, Sequence
from itertools import product

from attrs import Factory, define

from emu import Fault
from sdslab.config import Config
from sdslab.errors import InputError
from sdslab.inputs.commands import Line
from sdslab.inputs.commands.pasted import Pasted, read_pasted
from sdslab.keyspace import Keyspace
from sdslab.keyspace.releases import SERVERS
from sdslab.studies.commands import Answer, Settings, keyspace_for, run_line
from sdslab.studies.verdicts import Verdict, flattened, judge

# The builds that people run: Redis's own, a distribution's, and one made with MALLOC=libc.
_ALLOCATORS = ("jemalloc", "jemalloc-q16", "glibc")
_TARGETS = ("x86_64", "i386")
# The search replays the transcript on each candidate. Work is in commands; five arguments, or
# 4 KiB of data, count as one more.
MAX_WORK = 150_000
_BYTES_PER_COMMAND = 4096


@define
class Difference:
    """`answers` are those of the configurations that differ. `matching` is filled by the search."""

    line: Line
    pasted: Pasted
    verdict: Verdict
    answers: dict[Config, Answer]
    matching: list[Config] = Factory(list)


class Transcript:
    """Show it each line with its answers, and then `search`. `candidates` are the configurations
    that were tried, and `whole` those of them that give every pasted reply."""

    def __init__(self, configs: Sequence[Config], settings: Settings = ()) -> None:
        self.configs, self._settings = configs, settings
        self._history: list[Line] = []
        self._work = 0
        self.compared = 0
        self.differences: list[Difference] = []
        self.candidates: list[Config] = []
        self.whole: list[Config] = []

    @property
    def disagreements(self) -> list[Difference]:
        return [it for it in self.differences if it.verdict is Verdict.DIFFERS]

    def observe(self, line: Line, keyspaces: Sequence[Keyspace], answers: Sequence[Answer]) -> None:
        if self._work * len(SERVERS) <= MAX_WORK:
            self._history.append(line)
            size = sum(map(len, line.arguments)) + sum(map(len, flattened(answers[0])))
            self._work += line.repeats * (1 + len(line.arguments) // 5 + size // _BYTES_PER_COMMAND)
        if not line.pasted or not (pasted := read_pasted(line.pasted)):
            return
        verdicts = [judge(k, line, a, pasted) for k, a in zip(keyspaces, answers, strict=True)]
        self.compared += any(verdicts)
        for worst in (Verdict.DIFFERS, Verdict.BY_CHANCE):
            if worst in verdicts:
                each = zip(self.configs, answers, verdicts, strict=True)
                differing = {config: answer for config, answer, it in each if it is worst}
                self.differences.append(Difference(line, pasted, worst, differing))
                break

    def _candidates(self) -> list[Config]:
        """Every usual build if there is time, else only the releases."""
        first = self.configs[0]
        releases = [first._replace(release=release) for release in SERVERS]
        builds = [
            config.on_target(target)._replace(allocator=allocator)
            for config, target, allocator in product(releases, _TARGETS, _ALLOCATORS)
        ]
        for choice in ([*builds, *releases, *self.configs], releases):
            if len(distinct := list(dict.fromkeys(choice))) * self._work <= MAX_WORK:
                return distinct
        return []

    def search(self, on_progress: Callable[[int, int | None], None]) -> None:
        wanted = {id(it.line): it for it in self.disagreements}
        self.candidates = self._candidates() if wanted else []
        for done, config in enumerate(self.candidates):
            on_progress(done, len(self.candidates))
            try:
                matched, missed = self._replay(config)
            except (InputError, Fault):
                continue  # the settings or the data do not suit this build
            for line in matched:
                if id(line) in wanted:
                    wanted[id(line)].matching.append(config)
            if not missed and wanted.keys() <= set(map(id, matched)):
                self.whole.append(config)

    def _replay(self, config: Config) -> tuple[list[Line], list[Line]]:
        keyspace = keyspace_for(config, self._settings)
        matched, missed = list[Line](), list[Line]()
        for line in self._history:
            (answer,) = run_line([keyspace], line)
            pasted = read_pasted(line.pasted or ())
            if pasted and (verdict := judge(keyspace, line, answer, pasted)):
                (missed if verdict is Verdict.DIFFERS else matched).append(line)
        return matched, missed

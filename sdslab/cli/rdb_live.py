"""The steps of `sdslab rdb URL`, where they differ from those for a dump."""

from attrs import evolve, frozen

from sdslab.cli.rdb_study import DumpStudy
from sdslab.config import Config
from sdslab.keyspace.loading.rules import LOADERS
from sdslab.keyspace.patterns import matcher
from sdslab.studies.commands import Settings
from sdslab.studies.doctor.server import Server
from sdslab.studies.live.pricing import dumps_of_key, price_servers
from sdslab.studies.live.visits import Tour
from sdslab.studies.pricing.pricer import Pricer
from sdslab.studies.rdb.explaining import Explanation, explanations
from sdslab.studies.rdb.findings import Findings
from sdslab.studies.rdb.scan import OnKeys, Request
from sdslab.views.terminal import message
from sdslab.views.terminal.progress import Report


@frozen(kw_only=True)
class LiveStudy(DumpStudy):
    tour: Tour

    @property
    def subject(self) -> str:
        return ", ".join(map(str, self.tour.addresses))

    def _filtered_tour(self) -> Tour:
        it = self.selection
        wanted = None if it.match is None else matcher(it.match)
        plan = evolve(self.tour.plan, wanted=wanted, types=it.types, databases=it.databases)
        return evolve(self.tour, plan=plan)

    def _configs(self, name: str, server: Server) -> list[Config]:
        """The axes that were left out are the server's own, and stderr is told."""
        own = server.config
        axes = self.axes.or_else(allocator=server.allocator)
        if not axes.target:
            axes = axes.or_else(page_size=str(server.page_size))
        taken = [
            own.axes()[it]
            for it in ("release", "target", "allocator")
            if not getattr(self.axes, it)
        ]
        taking = f"; taking {', '.join(taken)}" if taken else ""
        message(f"{name}: {server.name or 'a server that does not give its version'}{taking}.")
        for topic, sentence in server.assumed.items():
            if not getattr(self.axes, topic, None):
                message(sentence)
        if (db := self.tour.addresses[0].db) and not self.selection.databases:
            message(f"Every database is read. To read only the one in the URL, add --db {db}.")
        if server.is_cluster and not (self.tour.whole_cluster or self.tour.addresses[1:]):
            message("This is one node of a cluster. To price every primary, add --cluster.")
        return axes.among(LOADERS, own).configurations()

    def _settings(self, server: Server) -> Settings:
        return [*server.settings, *self.settings.pairs()]

    def scan(self, on_keys: OnKeys | None, report: Report) -> Findings:
        def request_for(name: str, server: Server) -> Request:
            return self.request(self._configs(name, server), server.config, self._settings(server))

        tour = self._filtered_tour()
        return price_servers(tour, request_for, on_keys=on_keys, on_progress=report)

    def explained(self, key: bytes, report: Report) -> list[Explanation]:
        found, pricers = list[Explanation](), list[Pricer]()
        for server, dump in dumps_of_key(self._filtered_tour(), key):
            settings = self._settings(server)
            pricers = pricers or [Pricer(it, settings) for it in self._configs(dump.name, server)]
            with dump:
                found += explanations(dump, key, pricers, self.selection.databases)
        return found

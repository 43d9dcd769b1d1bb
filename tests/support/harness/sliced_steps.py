"""The steps of a sliced deploy as a library. Each has its own sessions and job, and they share only the ticket."""

import contextlib
from dataclasses import replace

from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine.fleet import Fleet
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.settings import Settings
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.sliced import cancel
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.sliced.begin import Begin
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.sliced.confirm import Confirm
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.sliced.slice import Slice
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.sliced.step import Context
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.sliced.ticket import Ticket

TIMEOUT = 900


class SlicedDeploy:
    def __init__(self, make_job, endpoints, operator, **settings):
        self.make_job, self.endpoints, self.operator = make_job, endpoints, operator
        self.settings = replace(
            Settings(health_settle=0, health_timeout=0, regression_timeout=0, confirm_timeout=600), **settings
        )
        self.text = None

    @property
    def ticket(self):
        return Ticket.unpacked(self.text)

    @contextlib.contextmanager
    def _context(self, hosts):
        endpoints = {host: self.endpoints[host] for host in hosts}
        with Fleet(endpoints, self.settings.max_sessions, self.operator.connect) as fleet:
            yield Context(fleet, sorted(hosts), self.settings, self.operator, TIMEOUT)

    def begin(self, check=False):
        with self._context(self.endpoints) as context:
            step = Begin(self.make_job(), context)
            report = step.run(check=check)
        self.text = step.ticket and step.ticket.packed()
        return report

    def stage(self, *nodes, commit=False):
        with self._context(nodes) as context:
            return Slice(self.make_job(), context, self.ticket, commit=commit).run(check=False)

    def commit(self, *nodes):
        return self.stage(*nodes, commit=True)

    def committed(self, *slices):
        """Begins, and commits each of these nodes in a slice of its own."""
        for report in (self.begin(), *map(self.commit, slices)):
            assert not report.failure, report
        return self

    def confirm(self):
        with self._context(self.ticket.hosts) as context:
            return Confirm(self.make_job(), context, self.ticket).run(check=False)

    def cancel(self, by_id=False):
        label = self.ticket.label
        with self._context(self.ticket.hosts) as context:
            return cancel.by_id(context, label.owner, label.nonce) if by_id else cancel.by_ticket(context, self.ticket)

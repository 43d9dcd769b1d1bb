"""Sessions to many devices, side by side, with a bound on how many are open."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Self, TypeVar

from ....module_utils.netconf import ssh
from ....module_utils.netconf.endpoint import Endpoint
from ....module_utils.netconf.errors import NetconfError, UnreachableError
from ....module_utils.netconf.session import Session
from ....module_utils.yang.errors import YangError
from ..errors import RolloutError

T = TypeVar("T")
_MOST_WORKERS = 32
# sshd starts to drop connections when ten have not logged in yet (MaxStartups), and a jump host sees all of ours.
_LOGINS_THROUGH_A_PROXY = 8


class Device:
    """One node's session, opened when it is needed. It stays open between uses only while `kept` is true."""

    def __init__(self, connect: Callable[[], Session]) -> None:
        self.connect = connect
        self.kept = False
        self._session: Session | None = None
        self._in_use = threading.RLock()
        self._depth = 0

    @contextmanager
    def session(self) -> Iterator[Session]:
        with self._in_use:
            if self._session is None:
                self._session = self.connect()
            self._depth += 1
            try:
                yield self._session
            except UnreachableError:
                self.close()
                raise
            finally:
                self._depth -= 1
                if not self.kept and not self._depth:
                    self.close()

    def close(self) -> None:
        session, self._session = self._session, None
        if session is not None:
            session.close()


class Fleet:
    """A third of the sessions at most serve the workers, as many again the confirm timers, and the rest are kept."""

    def __init__(
        self,
        endpoints: Mapping[str, Endpoint],
        max_sessions: int,
        connect: Callable[[Endpoint], Session] = ssh.connect,
    ) -> None:
        self.workers = min(_MOST_WORKERS, max_sessions // 3)
        self.room = max_sessions - 2 * self.workers
        self._connect = connect
        self._proxied = threading.Semaphore(_LOGINS_THROUGH_A_PROXY)
        self._devices = {name: Device(self._connector(endpoint)) for name, endpoint in endpoints.items()}
        self._pool = ThreadPoolExecutor(self.workers)
        self.keep(sorted(endpoints))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        for device in self._devices.values():
            device.close()
        self._pool.shutdown(cancel_futures=True)

    def __getitem__(self, node: str) -> Device:
        return self._devices[node]

    def keep(self, nodes: Iterable[str]) -> None:
        """Keep the sessions of as many of these nodes as there is room for, the first ones first."""
        kept = set(list(dict.fromkeys(nodes))[: self.room])
        for name, device in self._devices.items():
            device.kept = name in kept
            if not device.kept:
                device.close()

    def attempt(self, nodes: Iterable[str], work: Callable[[str], T]) -> tuple[dict[str, T], dict[str, str]]:
        """Do the work for every node. Returns the results, and the reason for each node where it failed."""
        futures = {node: self._pool.submit(work, node) for node in nodes}
        results, faults = {}, {}
        crash: BaseException | None = None
        for node, future in futures.items():
            try:
                results[node] = future.result()
            except (NetconfError, YangError, RolloutError) as error:
                faults[node] = str(error)
            except BaseException as error:  # raised below, once no worker can race with the caller's clean-up
                crash = error
        if crash:
            raise crash
        return results, faults

    def ask(self, nodes: Iterable[str], work: Callable[[str, Session], T]) -> tuple[dict[str, T], dict[str, str]]:
        """Like `attempt`, for work that needs the node's session."""

        def with_session(node: str) -> T:
            with self[node].session() as session:
                return work(node, session)

        return self.attempt(nodes, with_session)

    def require(self, nodes: Iterable[str], work: Callable[[str], T], failure: str) -> dict[str, T]:
        """Like `attempt`, but one failure is the failure of all."""
        results, faults = self.attempt(nodes, work)
        if faults:
            raise RolloutError(failure, faults)
        return results

    def _connector(self, endpoint: Endpoint) -> Callable[[], Session]:
        def connect() -> Session:
            if not (endpoint.proxy_command or endpoint.ssh_config):
                return self._connect(endpoint)
            with self._proxied:
                return self._connect(endpoint)

        return connect

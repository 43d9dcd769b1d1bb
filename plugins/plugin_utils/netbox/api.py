"""NetBox's REST API. Every request goes to the address in NETBOX_API: no redirect or `next` link is ever followed."""

from __future__ import annotations

import http.client
import ipaddress
import json
import os
import queue
import re
import ssl
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import urlencode, urlsplit

from ..fabric.format.faults import FabricError, Fault

Row = dict[str, Any]

PAGE = 1000  # NetBox's own limit; a server may give less
PAUSES = (0.5, 2.0)  # seconds before the second and the third attempt
TRANSIENT = (429, 500, 502, 503, 504)
MAX_QUERY = 3500  # gunicorn takes a request line of 4094 bytes
MAX_REPLY = 256 * 2**20
MAX_ROWS = 1_000_000
_ADDRESS = re.compile(r"https?://([\w-]{1,63}(\.[\w-]{1,63})*\.?|\[[0-9a-fA-F:]+\])(:\d+)?(/[\w./~%-]*)?", re.ASCII)


class NetBoxError(FabricError):
    def __init__(self, message: str) -> None:
        super().__init__(Fault("netbox", message))


class _Transient(Exception):
    pass


class Api:
    def __init__(self, timeout: int, ca_file: Path | None = None) -> None:
        self.address, self._token, self._timeout = _address(), _token(), timeout
        self._opener = urllib.request.OpenerDirector()
        # A proxy only tunnels TLS, whereas it would read the token of a plain request.
        proxies = {scheme: url for scheme, url in urllib.request.getproxies().items() if scheme == "https"}
        self._opener.add_handler(urllib.request.ProxyHandler(proxies))
        self._opener.add_handler(urllib.request.HTTPHandler())
        if self.address.startswith("https:"):
            try:
                context = ssl.create_default_context(cafile=ca_file)
            except OSError as error:
                raise NetBoxError(f"the ca_file {ca_file} cannot be used: {error.strerror}") from None
            self._opener.add_handler(urllib.request.HTTPSHandler(context=context))

    @property
    def in_clear(self) -> bool:
        """Whether the token crosses a network unencrypted."""
        parts = urlsplit(self.address)
        try:
            local = ipaddress.ip_address(parts.hostname or "").is_loopback
        except ValueError:
            local = parts.hostname == "localhost"
        return parts.scheme == "http" and not local

    def page_of(self, endpoint: str, row: Mapping[str, Any]) -> str:
        """Where a person finds an object."""
        return f"{self.address}/{endpoint}/{row['id']}/"

    def rows(self, endpoint: str, fields: str, **filters: Any) -> list[Row]:
        """All rows that match, in the order of their ids. The first filter may be a list of any length."""
        names = ["id", *fields.split()]
        found = {
            row["id"]: row
            for query in _queries(filters)
            for row in self._pages(endpoint, f"{query}&fields={','.join(names)}")
        }
        if lacking := {name for row in found.values() for name in names if name not in row}:
            raise NetBoxError(f"{endpoint} come without {', '.join(sorted(lacking))}; NetBox must be 4.2 or later")
        return [found[number] for number in sorted(found)]

    def count(self, endpoint: str, **filters: Any) -> int:
        return sum(self._page(endpoint, f"{query}&fields=id&limit=1")["count"] for query in _queries(filters))

    def write(self, method: str, endpoint: str, rows: Sequence[Row]) -> list[Row]:
        """NetBox stores all of the rows or none. A write is not repeated, since it may have arrived."""
        try:
            written = self._request(method, endpoint, "", json.dumps(rows).encode())
        except _Transient as failure:
            raise NetBoxError(str(failure)) from None
        if not isinstance(written, list) or len(written) != len(rows):
            raise NetBoxError(f"{method} {endpoint}: the answer is not the list of what was written")
        return written

    def _pages(self, endpoint: str, query: str) -> list[Row]:
        rows: list[Row] = []
        total = None
        while total is None or len(rows) < total:
            page = self._page(endpoint, f"{query}&ordering=id&limit={PAGE}&offset={len(rows)}")
            total = page["count"] if total is None else total
            ids = [row["id"] for row in (*rows[-1:], *page["results"])]
            rows += page["results"]
            if page["count"] != total:
                raise NetBoxError(f"{endpoint} changed from {total} to {page['count']} rows during the read; run again")
            short = len(rows) < total
            if ids != sorted(set(ids)) or len(rows) > total or short != bool(page["next"] and page["results"]):
                raise NetBoxError(f"the pages of {endpoint} do not add up to its {total} rows")
        return rows

    def _page(self, endpoint: str, query: str) -> Row:
        for pause in (*PAUSES, None):
            try:
                page = self._request("GET", endpoint, query)
                break
            except _Transient as failure:
                if pause is None:
                    raise NetBoxError(f"{failure}, in the last of {len(PAUSES) + 1} attempts") from None
                time.sleep(pause)
        match page:
            case {"count": int(count), "next": _, "results": list(rows)} if count <= MAX_ROWS:
                if all(isinstance(row, dict) and isinstance(row.get("id"), int) for row in rows):
                    return page
        raise NetBoxError(f"{self.address}/api/{endpoint}/ did not answer with a page of NetBox's")

    def _request(self, method: str, endpoint: str, query: str, body: bytes | None = None) -> Any:
        url = f"{self.address}/api/{endpoint}/"
        headers = {
            "Authorization": f"{'Bearer' if self._token.startswith('nbt_') else 'Token'} {self._token}",
            "Accept": "application/json",
            "Content-Type": "application/json",
        }
        request = urllib.request.Request(f"{url}?{query}" if query else url, body, headers, method=method)
        try:
            status, location, content = self._exchange(request)
        except (OSError, http.client.HTTPException) as error:
            cause = error.reason if isinstance(error, urllib.error.URLError) else error
            if isinstance(cause, ssl.SSLCertVerificationError):
                advice = "for a private authority, set netbox.ca_file"
                raise NetBoxError(f"{self.address} is not trusted: {cause.verify_message}; {advice}") from None
            raise _Transient(f"{method} {url} failed: {self._quoted(str(cause))}") from None
        if status in (200, 201):
            try:
                return json.loads(content)
            except (ValueError, RecursionError):
                raise NetBoxError(f"{url} did not answer in JSON; is NETBOX_API the address of NetBox?") from None
        if 300 <= status < 400:
            advice = "the token goes to NETBOX_API only, so set that to the final address"
            raise NetBoxError(f"{url} redirects to {self._quoted(location.partition('?')[0])}; {advice}")
        said = f": {self._quoted(content.decode(errors='replace'))}" if content.startswith((b"{", b"[")) else ""
        advice = "; check NETBOX_TOKEN and its permissions" if status in (401, 403) else ""
        raise (_Transient if status in TRANSIENT else NetBoxError)(f"{method} {url} got status {status}{said}{advice}")

    def _exchange(self, request: urllib.request.Request) -> tuple[int, str, bytes]:
        """In a thread, since a socket's time-out bounds neither a name's look-up nor an answer that trickles."""
        outcome: queue.SimpleQueue[tuple[int, str, bytes] | Exception] = queue.SimpleQueue()

        def exchange() -> None:
            try:
                with self._opener.open(request, timeout=self._timeout + 1) as reply:
                    content = reply.read(MAX_REPLY)
                    if reply.length or reply.read(1):
                        raise OSError("the answer is cut short, or too long")
                    outcome.put((reply.status, reply.headers.get("Location", ""), content))
            except Exception as error:
                outcome.put(error)

        threading.Thread(target=exchange, daemon=True).start()
        try:
            result = outcome.get(timeout=self._timeout)
        except queue.Empty:
            raise TimeoutError(f"no whole answer within {self._timeout} s (netbox.timeout)") from None
        if isinstance(result, Exception):
            raise result
        return result

    def _quoted(self, text: str) -> str:
        """What a server said, which may repeat our request."""
        for secret in (self._token, self._token.rpartition(".")[2]):
            text = text.replace(secret, "NETBOX_TOKEN")
        return "".join(one if one.isprintable() else " " for one in re.sub(r"\{\},\s*", "", text)[:400]).strip()


def _address() -> str:
    """Messages do not quote a bad value, which may be the token in the wrong variable."""
    given = os.environ.get("NETBOX_API", "").strip().rstrip("/").removesuffix("/api")
    if not given:
        raise NetBoxError("set NETBOX_API to the address of NetBox, such as https://netbox.example.org")
    try:
        sound = _ADDRESS.fullmatch(given) and urlsplit(given).port != 0
    except ValueError:
        sound = False
    if not sound:
        raise NetBoxError("NETBOX_API is not an address such as https://netbox.example.org, with no login or query")
    return given


def _token() -> str:
    token = os.environ.get("NETBOX_TOKEN", "").strip()
    if not token:
        raise NetBoxError("set NETBOX_TOKEN to an API token")
    if not re.fullmatch(r"[!-~]*[!-\-/-~]", token):
        raise NetBoxError("NETBOX_TOKEN must be the token alone, with no spaces and no word such as Bearer")
    return token


def _queries(filters: Mapping[str, Any]) -> Iterator[str]:
    """An empty list matches nothing, whereas NetBox would give everything."""
    (name, values), *others = filters.items()
    rest = [urlencode(others, doseq=True)] if others else []
    terms = [urlencode({name: value}) for value in ([values] if isinstance(values, str | int) else sorted(set(values)))]
    return ("&".join([*rest, *batch]) for batch in _batches(terms))


def _batches(terms: Iterable[str]) -> Iterator[list[str]]:
    batch: list[str] = []
    size = 0
    for term in terms:
        if batch and size + len(term) > MAX_QUERY:
            yield batch
            batch, size = [], 0
        batch.append(term)
        size += len(term) + 1
    if batch:
        yield batch

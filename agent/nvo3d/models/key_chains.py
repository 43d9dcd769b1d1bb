"""The key chains of RFC 8177 and of OpenConfig. The readers raise YangError."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree, get
from nvo3d.plan.key_chains import KeyChain, Lifetime, TimedKey

_IETF = "ietf-key-chain:key-chains/key-chain"
_OPENCONFIG = "openconfig-keychain:keychains/keychain"
_ALGORITHMS = {
    "cleartext": "clear",
    "CRYPTO_NONE": "clear",
    "MD5": "md5",
    "HMAC_SHA_1": "hmac-sha-1",
    "HMAC_SHA_1_20": "hmac-sha-1",
    "HMAC_SHA_256": "hmac-sha-256",
}


def ietf_chain(config: Tree, name: str, user: Path) -> KeyChain:
    path = Path().child(_IETF, name)
    chain, keys = path.get(config, {}), []
    for (number,), entry in chain.get("key", {}).items():
        place, lifetime = path.child("key", number), entry.get("lifetime", {})
        send, accept = (
            _ietf_lifetime(lifetime.get("send-accept-lifetime") or lifetime.get(f"{way}-lifetime", {}), place)
            for way in ("send", "accept")
        )
        accept = _widened(accept, get(chain, "accept-tolerance/duration", 0))
        keys.append(_key(number, get(entry, "key-string/keystring"), entry["crypto-algorithm"], send, accept, place))
    return _chain(f"ietf-{name}", keys, name, user)


def openconfig_chain(config: Tree, name: str, user: Path) -> KeyChain:
    path = Path().child(_OPENCONFIG, name)
    chain, keys = path.get(config, {}), []
    for (number,), entry in get(chain, "keys/key", {}).items():
        place, settings = path.child("keys/key", number), entry.get("config", {})
        send, accept = (_openconfig_lifetime(entry, way, place) for way in ("send", "receive"))
        if get(entry, "send-lifetime/config/send-and-receive", True):
            if accept not in (Lifetime(), send):
                raise YangError(Fault(place.child("receive-lifetime"), "holds only where send-and-receive is false"))
            accept = send
        tolerance = get(chain, "config/tolerance", 0)
        accept = replace(accept, end=None) if tolerance == "FOREVER" else _widened(accept, tolerance)
        number = number if isinstance(number, int) else int(number.replace(":", "") or "0", 16)
        algorithm = settings.get("crypto-algorithm", "MD5")
        keys.append(_key(number, settings.get("secret-key"), algorithm, send, accept, place))
    return _chain(f"oc-{name}", keys, name, user)


def _key(number: int, secret: str | None, algorithm: str, send: Lifetime, accept: Lifetime, path: Path) -> TimedKey:
    if not secret:
        raise YangError(Fault(path, "needs its secret, because a routing protocol uses this key"))
    return TimedKey(number, secret, _ALGORITHMS.get(algorithm, algorithm), send, accept, path)


def _chain(unique_name: str, keys: list[TimedKey], name: str, user: Path) -> KeyChain:
    if not keys:
        raise YangError(Fault(user, f"there is no key chain {name} with a key"))
    return KeyChain(unique_name, tuple(sorted(keys, key=lambda one: one.number)))


def _ietf_lifetime(settings: Tree, path: Path) -> Lifetime:
    start = _seconds(settings["start-date-time"], path) if "start-date-time" in settings else 0
    if "duration" in settings:
        if "start-date-time" not in settings:
            raise YangError(Fault(path, "a duration needs a start-date-time"))
        return Lifetime(start, start + settings["duration"])
    return _lifetime(start, _seconds(settings["end-date-time"], path) if "end-date-time" in settings else None, path)


def _openconfig_lifetime(key: Tree, way: str, path: Path) -> Lifetime:
    start, end = (get(key, f"{way}-lifetime/config/{leaf}-time", 0) for leaf in ("start", "end"))
    if any(0 < one < 10**17 for one in (start, end)):  # before 1973: surely in another unit
        raise YangError(Fault(path.child(f"{way}-lifetime"), "times are in nanoseconds since 1970"))
    return _lifetime(start // 10**9, end // 10**9 or None, path)


def _lifetime(start: int, end: int | None, path: Path) -> Lifetime:
    if end is not None and end <= start:
        raise YangError(Fault(path, "a lifetime must end after it starts"))
    return Lifetime(start, end)


def _seconds(text: str, path: Path) -> int:
    try:
        return max(int(datetime.fromisoformat(text).timestamp()), 0)
    except ValueError:
        raise YangError(Fault(path, f"{text} is no time in the calendar")) from None


def _widened(lifetime: Lifetime, seconds: int) -> Lifetime:
    return Lifetime(max(lifetime.start - seconds, 0), lifetime.end and lifetime.end + seconds)

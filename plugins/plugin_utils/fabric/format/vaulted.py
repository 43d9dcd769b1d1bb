"""A secret that remembers how it was written, so that a file made from the fabric can have it encrypted too."""

from __future__ import annotations


class Vaulted(str):
    ciphertext: str

    @classmethod
    def of(cls, plaintext: str, ciphertext: str) -> Vaulted:
        secret = cls(plaintext)
        secret.ciphertext = ciphertext
        return secret

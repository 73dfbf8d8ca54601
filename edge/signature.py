"""RSASSA-PSS verification (RFC 8017, 9.1.2) as MCUboot uses it: 2048 bits, SHA-256, 32 of salt."""

import hashlib

from edge.protocol import KEY_BYTES

PUBLIC_EXPONENT = 65537
_HASH_BYTES = _SALT_BYTES = 32


def is_signed(digest: bytes, signature: bytes, modulus: bytes) -> bool:
    number, divisor = int.from_bytes(signature, "big"), int.from_bytes(modulus, "big")
    if len(signature) != KEY_BYTES or number >= divisor:
        return False
    encoded = pow(number, PUBLIC_EXPONENT, divisor).to_bytes(KEY_BYTES, "big")
    masked, seed = encoded[: -_HASH_BYTES - 1], encoded[-_HASH_BYTES - 1 : -1]
    mask = b"".join(_sha256(seed + bytes((0, 0, 0, n))) for n in range(KEY_BYTES // _HASH_BYTES))
    block = bytearray(a ^ b for a, b in zip(masked, mask))
    block[0] &= 0x7F
    padding, salt = bytes(block[:-_SALT_BYTES]), bytes(block[-_SALT_BYTES:])
    return (
        encoded[0] < 0x80
        and encoded[-1] == 0xBC
        and padding == bytes(len(padding) - 1) + b"\x01"
        and seed == _sha256(bytes(8) + digest + salt)
    )


def _sha256(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()

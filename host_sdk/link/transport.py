"""What a request needs of a link."""

from typing import Protocol


class Transport(Protocol):
    """Moves whole SMP packets. Every method raises LinkError when the link fails."""

    address: str
    silence_advice: str  # what to check when the link opens but nothing answers

    async def open(self) -> None:
        """Also called again, after `close`, to get a lost link back."""

    async def close(self) -> None:
        """Never raises, and may be called twice."""

    async def send(self, packet: bytes) -> None: ...

    async def receive(self) -> bytes:
        """Waits for ever, and loses nothing if it is cancelled."""

"""One family of errors. Every message names the cause and the next step."""


class GaitbeltError(Exception):
    """The root: catch this to catch all that the SDK raises on purpose."""


class LinkError(GaitbeltError):
    """The unit could not be reached, or the connection was lost."""


class PortError(LinkError):
    """The serial port or Bluetooth adapter could not be opened."""


class NoAnswerError(LinkError):
    """The link is open but the unit does not answer."""


class NotPairedError(LinkError):
    """The unit wants a Bluetooth bond that this host does not have."""


class UnitError(GaitbeltError):
    """The unit refused a request. `reason` is a stable name such as "not_recording"."""

    def __init__(self, message: str, reason: str = "refused") -> None:
        super().__init__(message)
        self.reason = reason


class ModelError(GaitbeltError):
    """A model is damaged, unsupported, or does not suit the unit or the recording."""


class RecordingError(GaitbeltError):
    """A recording or a table can't be read or written, or lacks what was asked of it."""


class StoreError(GaitbeltError):
    """The store can't be opened or written, or has no such session."""


class DataError(GaitbeltError):
    """A data set can't be fetched, or can't support the training that was asked for."""


class MissingToolError(GaitbeltError):
    """A program or an optional package is not installed."""


class UsageError(GaitbeltError, ValueError):
    """An argument is out of range or contradicts another."""

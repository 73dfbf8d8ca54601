"""One module a format. Each has `read(source)`, which gives None for a file of another kind."""

from host_sdk.files.readers import (
    edf,
    fscan,
    gaitpdb,
    kinect,
    mbientlab,
    mobilised,
    moticon,
    parquet,
    pedar,
    plain,
    session,
    truong,
    wfdb,
    xsens,
)
from host_sdk.files.source import Source
from host_sdk.files.stream import Stream

_BINARY = (parquet, edf, mobilised, session, wfdb)
# The plain table comes last: it explains what is wrong with text that nothing else takes.
_TEXT = (fscan, pedar, moticon, xsens, mbientlab, truong, kinect, gaitpdb, plain)


def read_any(source: Source) -> Stream:
    for reader in _BINARY + (_TEXT if source.is_text else ()):
        if (stream := reader.read(source)) is not None:
            return stream
    raise source.error(
        "is not in a format that gaitbelt reads (docs/files.md lists them). Unpack it if it is"
        " compressed, or export it from its own program as text, EDF or WFDB."
    )

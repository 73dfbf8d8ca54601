"""A unit's session log. One that lies in a store comes with the edits made there."""

from host_sdk.files.source import Source
from host_sdk.files.stream import Stream, as_stream
from host_sdk.session import is_session_log


def read(source: Source) -> Stream | None:
    if not is_session_log(source.start):
        return None
    from host_sdk.store import read_with_edits  # the store itself reads files

    stream = as_stream(read_with_edits(source.path).chunks())
    source.warnings = stream.warnings
    return stream

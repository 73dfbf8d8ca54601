"""A unit's session log. One that lies in a store comes with the edits made there."""

from host_sdk.files.source import Source
from host_sdk.files.stream import Stream, as_stream
from host_sdk.session import is_session_log, session_chunks


def read(source: Source) -> Stream | None:
    if not is_session_log(source.start):
        return None
    from host_sdk.store import Store, edits_for  # the store itself reads files

    stored = edits_for(source.path)
    if stored is None:
        stream = as_stream(session_chunks(source.path))
    else:
        stream = as_stream(Store(stored.path.parents[1], create=False).chunks(stored.id))
    source.warnings = stream.warnings
    return stream

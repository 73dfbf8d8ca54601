"""A folder of sessions: the logs as received, Parquet beside them, and an index."""

from host_sdk.store.index import StoredSession
from host_sdk.store.store import UNIT_ID_NAME, Store, edits_for, is_store, read_with_edits

__all__ = ["UNIT_ID_NAME", "Store", "StoredSession", "edits_for", "is_store", "read_with_edits"]

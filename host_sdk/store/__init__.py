"""A folder of sessions: the logs as received, Parquet beside them, and an index."""

from host_sdk.store.index import StoredSession
from host_sdk.store.store import Store, edits_for, is_store

__all__ = ["Store", "StoredSession", "edits_for", "is_store"]

"""Reads the logs that units write."""

from host_sdk.session.blocks import is_session_log
from host_sdk.session.reader import read_session
from host_sdk.session.session import Predictions, Session

__all__ = ["Predictions", "Session", "is_session_log", "read_session"]

"""Labelled walks to train on: the public sets, a store, or a folder with a table of labels."""

from quantize.datasets.dataset import Dataset, Walk
from quantize.datasets.sessions import from_sessions
from quantize.datasets.sources import load_dataset

__all__ = ["Dataset", "Walk", "from_sessions", "load_dataset"]

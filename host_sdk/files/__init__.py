"""Reading and writing recordings and label tables. docs/files.md is the manual."""

from host_sdk.files.insoles import fit_channels
from host_sdk.files.label_tables import read_label_table, read_labels
from host_sdk.files.reading import read_chunks, read_recording
from host_sdk.files.writers import write_recording

__all__ = [
    "fit_channels",
    "read_chunks",
    "read_label_table",
    "read_labels",
    "read_recording",
    "write_recording",
]

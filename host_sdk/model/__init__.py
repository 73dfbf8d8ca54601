"""Models: the .tflite file, its metadata and front end, and running it on the host."""

from host_sdk.model.checks import OPERATORS, check_graph
from host_sdk.model.executor import run_graph
from host_sdk.model.graph import Graph, Operator, Tensor
from host_sdk.model.reader import read_graph
from host_sdk.model.writer import write_graph

__all__ = [
    "OPERATORS",
    "Graph",
    "Operator",
    "Tensor",
    "check_graph",
    "read_graph",
    "run_graph",
    "write_graph",
]

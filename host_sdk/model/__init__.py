"""Models: the .tflite file, its metadata and front end, and running it on the host."""

from host_sdk.model.checks import OPERATORS, check_graph
from host_sdk.model.classifying import classify
from host_sdk.model.executor import run_graph
from host_sdk.model.familiarity import Familiarity
from host_sdk.model.foreign import describe
from host_sdk.model.front_end.columns import STRIDE_TIMINGS, Column, Input
from host_sdk.model.front_end.cutting import column_values, cut_windows, fit_recording, standardize
from host_sdk.model.front_end.spec import BodyWeight, FrontEndSpec
from host_sdk.model.front_end.stream import Windows
from host_sdk.model.graph import Graph, Operator, Tensor
from host_sdk.model.info import KnownAnswer, ModelInfo
from host_sdk.model.model import Model, load_model, shipped_models, with_info
from host_sdk.model.reader import read_graph
from host_sdk.model.scoring import UNSURE, Calibration, Scoring, Verdict
from host_sdk.model.writer import write_graph

__all__ = [
    "OPERATORS",
    "STRIDE_TIMINGS",
    "UNSURE",
    "BodyWeight",
    "Calibration",
    "Column",
    "Familiarity",
    "FrontEndSpec",
    "Graph",
    "Input",
    "KnownAnswer",
    "Model",
    "ModelInfo",
    "Operator",
    "Scoring",
    "Tensor",
    "Verdict",
    "Windows",
    "check_graph",
    "classify",
    "column_values",
    "cut_windows",
    "describe",
    "fit_recording",
    "load_model",
    "read_graph",
    "run_graph",
    "shipped_models",
    "standardize",
    "with_info",
    "write_graph",
]

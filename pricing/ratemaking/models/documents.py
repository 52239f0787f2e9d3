"""Fitted models as JSON, so that nothing is pickled."""

import base64
import dataclasses
import math
from typing import Any

import numpy as np

from pricing.estimators.curves.bases import Basis
from pricing.estimators.curves.coefficients import CoefficientCurves
from pricing.estimators.curves.expectile import ExpectilePath
from pricing.estimators.curves.generalised_gamma import GeneralisedGamma
from pricing.estimators.curves.quantile import QuantilePath
from pricing.estimators.regression.frequency import Frequency
from pricing.estimators.regression.level_design import Pairing
from pricing.estimators.regression.severity import Bursts, Severity
from pricing.ratemaking.models.severity.severity_curve import Coverage, SeverityCurve
from pricing.ratemaking.models.severity.tail_groups import GroupValues

# These names, and the fields of these classes, are a stored format.
_KINDS: dict[str, type] = {
    "basis": Basis,
    "bursts": Bursts,
    "coefficient-curves": CoefficientCurves,
    "coverage": Coverage,
    "expectile-path": ExpectilePath,
    "frequency": Frequency,
    "generalised-gamma": GeneralisedGamma,
    "group-values": GroupValues,
    "pairing": Pairing,
    "quantile-path": QuantilePath,
    "severity": Severity,
    "severity-curve": SeverityCurve,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}


def to_document(value: Any) -> Any:
    """A model or an array, exactly. An array is its little-endian bytes in base 64."""
    if isinstance(value, np.ndarray):
        dtype = "<f8" if value.dtype.kind == "f" else "<i4"
        content = base64.b64encode(value.astype(dtype).tobytes()).decode()
        return {"kind": "array", "dtype": dtype, "shape": list(value.shape), "bytes": content}
    if type(value) in _NAMES:
        fields = {f.name: to_document(getattr(value, f.name)) for f in dataclasses.fields(value)}
        return {"kind": _NAMES[type(value)], **fields}
    return list(map(to_document, value)) if isinstance(value, list | tuple) else value


def from_document(document: Any) -> Any:
    """The model or array again."""
    if isinstance(document, list):
        return list(map(from_document, document))
    if not isinstance(document, dict):
        return document
    if document["kind"] == "array":
        array = np.frombuffer(base64.b64decode(document["bytes"]), document["dtype"])
        native = np.float64 if array.dtype.kind == "f" else np.intp
        return array.astype(native).reshape(document["shape"])
    fields = {name: from_document(value) for name, value in document.items() if name != "kind"}
    if document["kind"] == "basis":
        fields["terms"] = tuple(fields["terms"])
    return _KINDS[document["kind"]](**fields)


def plain(value: Any) -> Any:
    """Figures for people as strict JSON: lists for arrays, and null for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

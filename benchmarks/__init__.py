"""Measurements that are too slow or too noisy to be tests. Every library gets one thread."""

import os
from pathlib import Path

for library in ("OPENBLAS", "MKL", "OMP"):
    os.environ[f"{library}_NUM_THREADS"] = "1"

SHARED = Path(os.environ.get("PRICING_SHARED", Path(__file__).parents[2] / "shared"))

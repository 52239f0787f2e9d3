"""Time the product beside its peers: `python -m benchmarks [NAME …]`."""

import sys
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.timing import describe_machine

NAMES = (
    "steps",
    "models",
    "commands",
    "reuse",
    "workers",
    "quotes",
    "pages",
    "distinct",
    "covers",
    "years",
    "monitoring",
    "scale",
)

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"There is no benchmark {unknown.pop()}; choose from {', '.join(NAMES)}.")
print(describe_machine())
for name in sys.argv[1:] or NAMES:
    print(f"\n## {name}\n", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        import_module(f"benchmarks.{name}").measure(Path(folder))

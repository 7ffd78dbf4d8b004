"""Measure every figure of docs/performance.md, and print them as its tables. Linux only.

    python benchmarks/run.py [PART ...]

Each comparison also checks that both sides give the same numbers. A bar that is missed is marked. The exit
status is 1 only if numbers differ, or if something has become slower.
"""

import importlib
import os
import sys

PARTS = (
    "printed",
    "medium",
    "kernels",
    "loss",
    "pins",
    "pattern",
    "finite_elements",
    "design",
    "large_inputs",
    "retrieval",
    "assembly",
    "pipeline",
    "commands",
    "workers",
    "catalog",
)


def main(parts: list[str]) -> int:
    if not set(parts) <= set(PARTS):
        sys.exit(f"The parts are: {', '.join(PARTS)}")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    failures = 0
    modules = {part: importlib.import_module(part) for part in parts or PARTS}  # so that none fails late
    for part, module in modules.items():
        print(f"\n## {part}\n\n| Work | Result | Bar |\n|---|---|---|")
        for row in module.rows():
            remark = " (slower than it was)" if row.fails else " (missed, as it was)" if row.missed else ""
            print(f"| {row.work} | {row.result} | {row.bar}{remark} |", flush=True)
            failures += row.fails
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

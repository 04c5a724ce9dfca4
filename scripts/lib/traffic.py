"""The messages of a 2D time step, as counted in src/solver and src/parallel.

`scripts/test-cluster traffic` checks the halos against what Open MPI sees.
"""

import math
from dataclasses import dataclass

import common

WORD = 8
LANES = {"avx512": 8, "avx2": 4}
# A step ends with ten maxima, and five exact sums of 69 words.
STEP_REDUCTIONS = [10 * WORD, 5 * 69 * WORD]
FLAGS_PER_WORD = 32


@dataclass
class Traffic:
    """What a rank with four neighbours sends in one step, in bytes."""

    # For each exchange, its message to a neighbour along x and that to one along y.
    exchanges: list[tuple[float, float]]
    reductions: list[int]


def stages_per_step(summary: common.Summary) -> int:
    count: float = summary["stages"] / (summary["steps"] + summary["redone_steps"])
    return round(count)


def margin(summary: common.Summary) -> int:
    """The layers of pair details that a gas's indicator fetches from each neighbour."""
    if summary["indicator"] != "auto":
        return 33 if summary["indicator"] == "outlier" else 0
    return 9 if summary["limiter"] == "subcell" else 5 + int(summary["degree"] == 1)


def step_traffic(summary: common.Summary, cells: float) -> Traffic:
    """For a block of that many cells and the run's scheme, with one indicator variable."""
    # The partition aims at blocks that are four times as wide as they are high.
    width, height = 2 * math.sqrt(cells), math.sqrt(cells) / 2
    lanes, stages = LANES.get(summary["simd"], 2), stages_per_step(summary)
    cell = WORD * summary["variables"] * (summary["degree"] + 1) ** 2
    # A row goes with a vector of cells at each end.
    ghosts = (height * cell, (width + 2 * lanes) * cell)
    flags = (WORD * math.ceil(height / FLAGS_PER_WORD), WORD * math.ceil(width / FLAGS_PER_WORD))
    # Subcells need the neighbours' flags, and the moment limiter changes the ghosts.
    has_subcells = summary["limiter"] == "subcell"
    exchanges = stages * [ghosts, flags if has_subcells else ghosts]
    looks, layers = 1 if has_subcells and summary["indicator"] == "auto" else stages, margin(summary)
    details = (WORD * layers * height, WORD * layers * (width + 8))
    exchanges += looks * math.ceil(layers / height) * [details]
    maxima = stages * [4 * WORD] if summary["indicator"] == "multiwavelet" else []
    return Traffic(exchanges, maxima + STEP_REDUCTIONS)

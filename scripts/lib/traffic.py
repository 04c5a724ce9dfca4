"""The messages of a 2D time step, as counted in src/solver and src/parallel.

`scripts/test-cluster traffic` checks the halos against what Open MPI sees.
"""

import math
from dataclasses import dataclass

import common

WORD = 8
LANES = {"avx512": 8, "avx2": 4}
# The layers of pair details that an indicator fetches from each neighbour.
MARGINS = {"auto": 5, "outlier": 33}
# A step ends with eight maxima, and five exact sums of 69 words.
STEP_REDUCTIONS = [8 * WORD, 5 * 69 * WORD]


@dataclass
class Traffic:
    """What a rank with four neighbours sends in one stage, in bytes."""

    # For each exchange, its message to a neighbour along x and that to one along y.
    exchanges: list[tuple[float, float]]
    reductions: list[int]


def stage_traffic(summary: common.Summary, cells: float) -> Traffic:
    """For a block of that many cells and the run's scheme, with one indicator variable."""
    # The partition aims at blocks that are four times as wide as they are high.
    width, height = 2 * math.sqrt(cells), math.sqrt(cells) / 2
    lanes = LANES.get(summary["simd"], 2)
    cell = WORD * summary["variables"] * (summary["degree"] + 1) ** 2
    # Ghost cells travel before limiting and again after it. A row goes with a vector of cells at each end.
    exchanges = 2 * [(height * cell, (width + 2 * lanes) * cell)]
    if margin := MARGINS.get(summary["indicator"]):
        # With linear cells, `auto` flags one cell further.
        margin += (summary["indicator"], summary["degree"]) == ("auto", 1)
        exchanges += math.ceil(margin / height) * [(WORD * margin * height, WORD * margin * (width + 8))]
    return Traffic(exchanges, [4 * WORD] if summary["indicator"] == "multiwavelet" else [])

"""The messages of a 2D time step, as counted in src/solver and src/parallel.

`scripts/test-cluster traffic` checks the halos against what Open MPI sees.
"""

import math
from dataclasses import dataclass

import common

WORD = 8
LANES = {"avx512": 8, "avx2": 4}
EXACT_SUM = 69 * WORD
# A step ends with twelve maxima and five exact sums, which travel at the same time.
STEP_REDUCTION = 12 * WORD + 5 * EXACT_SUM
FLAGS_PER_WORD = 32
# Rows, and vectors in a row.
LEAST_FOR_OVERLAP = 8


@dataclass
class Traffic:
    """What a rank with four neighbours sends in one step, in bytes."""

    # For each exchange, its message to a neighbour along x and that to one along y.
    exchanges: list[tuple[float, float]]
    # The first so many of them, one for each stage, travel while the block's interior is swept.
    overlapped: int
    # The share of the block that is its interior, at least.
    interior: float
    # The one that travels during the last of the reductions.
    closing: int
    reductions: list[int]


def stages_per_step(summary: common.Summary) -> int:
    count: float = summary["stages"] / (summary["steps"] + summary["redone_steps"])
    return round(count)


def cell_bytes(summary: common.Summary) -> int:
    return WORD * int(summary["variables"] * (summary["degree"] + 1) ** 2)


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
    cell = cell_bytes(summary)
    # A row goes with a vector of cells at each end.
    ghosts = (height * cell, (width + 2 * lanes) * cell)
    flags = (WORD * math.ceil(height / FLAGS_PER_WORD), WORD * math.ceil(width / FLAGS_PER_WORD))
    has_subcells, layers = summary["limiter"] == "subcell", margin(summary)
    looks = 1 if has_subcells and summary["indicator"] == "auto" else stages
    # Flags go with the ghosts unless the indicator will change them. The moment limiter changes the ghosts.
    exchanges = looks * [ghosts] + (stages - looks) * [(ghosts[0] + flags[0], ghosts[1] + flags[1])]
    exchanges += looks * [flags if has_subcells else ghosts]
    details = (WORD * layers * height, WORD * layers * (width + 8))
    exchanges += looks * math.ceil(layers / height) * [details]
    maxima = stages * [4 * WORD] if summary["indicator"] == "multiwavelet" else []
    # The sides take up to a quarter of the width each, and the bottom and the top a row.
    interior = 0.5 * (1 - 2 / height) if min(height, width / lanes) >= LEAST_FOR_OVERLAP else 0
    return Traffic(exchanges, stages, interior, stages + looks - 1, [*maxima, STEP_REDUCTION])


def regridding_reductions(ranks: int) -> list[int]:
    """The bytes of each collective in a regridding, as counted in src/solver/adapt."""
    census, tree, memory = [3 * EXACT_SUM, 2 * WORD], [2 * WORD], [1]
    # Each of three deliveries ends with a barrier. Two gathers give every rank all stretches.
    return [*census, *tree, *memory, *3 * [0], *2 * [ranks * WORD]]

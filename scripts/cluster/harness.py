"""What the cluster tests share."""

import functools
import shlex
import subprocess
from pathlib import Path

import h5py

import common

SCRIPTS = common.REPOSITORY / "scripts"
JOBS = common.REPOSITORY / "jobs"
SETTINGS = ["grid.cells=[97,34]", "time.end=0.01"]
# Turns a hang into a failure.
DEADLINE = ["timeout", "--signal=KILL", "600"]


def require(condition: object, complaint: str) -> None:
    if not condition:
        common.fail(complaint)


def results(out: Path) -> dict[str, bytes]:
    with h5py.File(common.last_snapshot(out)) as file:
        datasets = {name: file[name][()].tobytes() for name in ("/state", "/troubled")}
    return datasets | {"history.csv": (out / "history.csv").read_bytes()}


def require_bits_of_one_rank(program: Path, settings: list[str], out: Path, ranks: int) -> None:
    summary = common.read_summary(out)
    require(summary["ranks"] == ranks, f"the run used {summary['ranks']} ranks, not {ranks}")
    require(summary["troubled_max_percent"] > 0, "no cell was limited, so the test is too easy")
    common.run_case(program, "double-mach", settings, out.with_name("alone"))
    found, expected = results(out), results(out.with_name("alone"))
    for name in expected:
        require(found[name] == expected[name], f"{name} differs from that of an unbroken run on one rank")


def attempt(command: common.Command, environment: dict[str, str] | None = None) -> tuple[int, str]:
    """Runs a command that may fail, and returns its status and what it printed."""
    settings = [f"{name}={value}" for name, value in (common.MPI_PERMISSIONS | (environment or {})).items()]
    words = shlex.join(map(str, ["env", *settings, *command]))
    return subprocess.getstatusoutput(f"{words} </dev/null")


@functools.cache
def fault_library(folder: Path) -> Path:
    source = common.REPOSITORY / "tests/faults/faults.c"
    common.run(["cc", "-shared", "-fPIC", "-o", folder / "faults.so", source, "-ldl"])
    return folder / "faults.so"


def with_faults(folder: Path, **faults: object) -> list[str]:
    """What goes before a program to give it the faults of tests/faults/faults.c."""
    settings = [f"FAULT_{name.upper()}={value}" for name, value in faults.items()]
    return ["env", f"LD_PRELOAD={fault_library(folder)}", *settings]


@functools.cache
def is_open_mpi() -> bool:
    return "HYDRA" not in attempt([common.launcher(1)[0], "--version"])[1]

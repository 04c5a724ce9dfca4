"""Runs the solvers that compare-peers measures shocklet against, and reads their results."""

import configparser
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray

import common

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "OMPI_MCA_ess_singleton_isolated": "1"}
VORTEX_HALF_WIDTH = 10.0
ATHENA_ROOT_ROWS = 16
# The largest Courant number that vl2 allows in 2D, with slopes limited in characteristic variables. Of the
# settings tried, including those of third order, these reach a given error on this problem soonest.
ATHENA_SCHEME = {"integrator": "vl2", "cfl_number": 0.5, "xorder": "2c"}


def settings_text(sections: Mapping[str, Mapping[str, object]], brackets: str) -> str:
    """Sections of `key = value` lines, the form of both peers' inputs."""
    lines = []
    for name, settings in sections.items():
        lines += [name.join(brackets), *(f"{key} = {value}" for key, value in settings.items()), ""]
    return "\n".join(lines)


@dataclass
class DoubleMach:
    """One solution of double Mach reflection at t = 0.2."""

    seconds: float
    density: NDArray[np.float64]


def paste_athena_block(path: Path, density: NDArray[np.float64]) -> None:
    """Copies one block's VTK file into the finest grid."""
    data, edges = path.read_bytes(), []
    for name in (b"Y", b"X"):
        count, _, rest = data.partition(name + b"_COORDINATES ")[2].partition(b" float\n")
        edges.append(np.rint(len(density) * np.frombuffer(rest, dtype=">f4", count=int(count))).astype(int))
    y, x = edges
    values = np.frombuffer(data.partition(b"LOOKUP_TABLE default\n")[2], ">f4", (len(y) - 1) * (len(x) - 1))
    cell = np.ones((y[1] - y[0], x[1] - x[0]))
    density[y[0] : y[-1], x[0] : x[-1]] = np.kron(values.reshape(len(y) - 1, -1), cell)


def athena_double_mach(
    program: Path, rows: int, block: int | None, folder: Path, clock: Callable[[], float]
) -> DoubleMach:
    """Athena++ on 4·rows × rows cells, with its second-order predictor-corrector scheme.

    With a block size that is its finest grid, and it adapts by the criterion that its problem has.
    """
    root = min(rows, max(block, ATHENA_ROOT_ROWS)) if block else rows
    mesh: dict[str, object] = (
        {"refinement": "adaptive", "numlevel": (rows // root).bit_length()} if block else {}
    )
    for axis, (cells, length) in enumerate([(4 * root, 4), (root, 1), (1, 1)], start=1):
        mesh |= {f"nx{axis}": cells, f"x{axis}min": 0, f"x{axis}max": length}
    mesh |= dict.fromkeys(["ix1_bc", "ix2_bc", "ox2_bc"], "user") | {"ox1_bc": "outflow"}
    sections: dict[str, Mapping[str, object]] = {
        "job": {"problem_id": "athena"},
        "mesh": mesh,
        "hydro": {"gamma": 1.4},
        "time": {"tlim": 0.2, "ncycle_out": 0, **ATHENA_SCHEME},
        "output1": {"file_type": "vtk", "variable": "d", "dt": 0.2},
    }
    if block:
        sections["meshblock"] = {"nx1": block, "nx2": block, "nx3": 1}
    (folder / "athena.in").write_text(settings_text(sections, "<>"))
    start = clock()
    printed = common.run([program, "-i", "athena.in"], environment=ONE_THREAD, folder=folder)
    seconds = clock() - start
    # Athena++ ends with status 0 after most errors.
    if "Terminating on time limit" not in printed:
        common.fail(f"Athena++ did not finish; is it configured for the problem dmr?\n{printed}")
    density = np.full((rows, 4 * rows), np.nan)
    for path in folder.glob("athena.block*.vtk"):
        if path.name.endswith(".00001.vtk"):
            paste_athena_block(path, density)
        path.unlink()
    return DoubleMach(seconds, density)


def periodic_square(cells: int) -> str:
    """The vortex's grid in Gmsh's format 2.2, with the names by which PyFR pairs periodic sides."""

    def node(i: int, j: int) -> int:
        return j * (cells + 1) + i + 1

    names = ['1 1 "periodic_x_l"', '1 2 "periodic_x_r"', '1 3 "periodic_y_l"', '1 4 "periodic_y_r"']
    edges = np.linspace(-VORTEX_HALF_WIDTH, VORTEX_HALF_WIDTH, cells + 1)
    nodes = [f"{x} {y} 0" for y in edges for x in edges]
    elements = []
    for side, at in enumerate([0, cells]):
        elements += [f"1 2 {side + 1} 1 {node(at, j)} {node(at, j + 1)}" for j in range(cells)]
        elements += [f"1 2 {side + 3} 1 {node(i, at)} {node(i + 1, at)}" for i in range(cells)]
    for j, i in np.ndindex(cells, cells):
        elements.append(f"3 2 5 1 {node(i, j)} {node(i + 1, j)} {node(i + 1, j + 1)} {node(i, j + 1)}")
    sections = {
        "MeshFormat": ["2.2 0 8"],
        "PhysicalNames": ["5", *names, '2 5 "fluid"'],
        "Nodes": [str(len(nodes)), *(f"{n} {line}" for n, line in enumerate(nodes, 1))],
        "Elements": [str(len(elements)), *(f"{n} {line}" for n, line in enumerate(elements, 1))],
    }
    return "".join("\n".join([f"${name}", *lines, f"$End{name}\n"]) for name, lines in sections.items())


def pyfr_vortex_settings(degree: int, dt: float, steps: int, viscosity: float) -> str:
    """The isentropic vortex of strength 5 for twice `steps` steps, written out after each half."""
    swirl = f"{5 / (2 * math.pi)}*exp(0.5*(1 - x*x - y*y))"
    temperature = f"1 - {0.4 * 25 / (8 * 1.4 * math.pi**2)}*exp(1 - x*x - y*y)"
    sections: dict[str, Mapping[str, object]] = {
        "backend": {"precision": "double"},
        "constants": {"gamma": 1.4, "mu": viscosity, "Pr": 0.72},
        "solver": {"system": "navier-stokes" if viscosity else "euler", "order": degree},
        "solver-elements-quad": {"soln-pts": "gauss-legendre"},
        "solver-interfaces-line": {"flux-pts": "gauss-legendre"},
        "solver-interfaces": {"riemann-solver": "rusanov", "ldg-beta": 0.5, "ldg-tau": 0.1},
        "solver-time-integrator": {
            "scheme": "tvd-rk3",
            "controller": "none",
            "dt": dt,
            "tend": 2 * steps * dt,
        },
        "soln-ics": {
            "rho": f"pow({temperature}, 2.5)",
            "u": f"1 - y*{swirl}",
            "v": f"1 + x*{swirl}",
            "p": f"pow({temperature}, 3.5)",
        },
        "soln-plugin-writer": {"basename": "pyfr-{n}", "dt-out": steps * dt, "async-timeout": 0},
    }
    return settings_text(sections, "[]")


def pyfr_progress(solution: Path) -> tuple[float, int]:
    """The seconds spent outside plugins, and the stages done, when PyFR wrote this file."""
    parser = configparser.ConfigParser()
    with h5py.File(solution) as file:
        parser.read_string(file["stats"][()].decode())
        if not all(np.isfinite(values[()]).all() for values in file["soln"].values()):
            common.fail("PyFR's solution is not finite")
    stats = parser["solver-time-integrator"]
    plugins = sum(float(value) for key, value in stats.items() if key.startswith("plugin-wall-time"))
    return float(stats["wall-time"]) - plugins, int(stats["nfevals"])


class PyFR:
    """PyFR's OpenMP backend on one thread, on the vortex, without shock capturing."""

    def __init__(self, program: Path, libxsmm: Path | None, cells: int, folder: Path) -> None:
        self.program, self.cells, self.folder = program, cells, folder
        self.environment = ONE_THREAD | ({"PYFR_XSMM_LIBRARY_PATH": str(libxsmm)} if libxsmm else {})
        (folder / "square.msh").write_text(periodic_square(cells))
        self.call("import", "square.msh", "square.pyfrm")

    def call(self, *arguments: str) -> None:
        common.run([self.program, *arguments], environment=self.environment, folder=self.folder)

    def ns_per_dof_stage(self, degree: int, steps: int, viscosity: float) -> float:
        """Times the second half of a run, since the first includes start-up and compilation."""
        # Stable up to degree 4, and a power of two, so that the steps add up to the output times.
        dt = 2.0 ** math.floor(math.log2(0.01 * 2 * VORTEX_HALF_WIDTH / self.cells))
        (self.folder / "vortex.ini").write_text(pyfr_vortex_settings(degree, dt, steps, viscosity))
        self.call("run", "--backend", "openmp", "square.pyfrm", "vortex.ini")
        half, end = (pyfr_progress(self.folder / f"pyfr-{index}.pyfrs") for index in (1, 2))
        return 1e9 * (end[0] - half[0]) / (end[1] - half[1]) / (self.cells * (degree + 1)) ** 2

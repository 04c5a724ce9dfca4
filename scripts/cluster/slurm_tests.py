"""The tests under a real Slurm."""

import csv
import shlex
from pathlib import Path

from harness import DEADLINE, JOBS, SCRIPTS, SETTINGS, is_open_mpi, require, require_bits_of_one_rank

import common


def under_slurm(program: Path, folder: Path, commands: list[list[str | Path]]) -> str:
    """Runs the commands, waits until the queue is empty, and returns the jobs' logs."""
    script = [shlex.join(map(str, command)) for command in commands]
    script.append('while [ -n "$(squeue --noheader)" ]; do sleep 0.5; done')
    environment = {"SHOCKLET": str(program), "SHOCKLET_CHECKOUT": str(common.REPOSITORY)}
    command: common.Command = [*DEADLINE, SCRIPTS / "with-slurm", "sh", "-ec", "\n".join(script)]
    common.run(command, environment=environment, folder=folder)
    return "".join(log.read_text() for log in sorted(folder.glob("*.log")))


def resubmit(program: Path, folder: Path) -> None:
    ranks = min(2, common.physical_cores())
    # The run needs several jobs of one second, however fast the machine is.
    trial = common.run_case(program, "double-mach", ["time.max_steps=20"], folder / "trial", ranks)
    settings = [f"time.max_steps={round(2.5 * 20 / trial['stepping_seconds'])}"]
    job = ["double-mach", *common.set_options(settings), "--out", "run", "--max-wall-time", "00:00:01"]
    logs = under_slurm(program, folder, [["sbatch", f"--ntasks={ranks}", JOBS / "run.slurm", *job]])
    require("Submitted batch job" in logs, f"the job did not submit itself again:\n{logs}")
    require(common.read_summary(folder / "run")["status"] == "finished", f"the run is unfinished:\n{logs}")
    require_bits_of_one_rank(program, settings, folder / "run", ranks)


def sweeps(program: Path, folder: Path) -> None:
    require(common.physical_cores() >= 2, "a sweep needs two cores")
    small = ["--cells", "32", "8", "--steps", "5", "--out"]
    commands: list[list[str | Path]] = [
        ["sbatch", "--ntasks=2", JOBS / "strong-scaling.slurm", *small, "strong"],
        ["sbatch", "--ntasks=2", JOBS / "weak-scaling.slurm", *small, "weak"],
        [SCRIPTS / "scaling-study", "strong", "--queue", "--ranks", "1", "2", *small, "queued"],
    ]
    logs = under_slurm(program, folder, commands)
    for study, largest in {"strong": "32x8", "weak": "64x8", "queued": "32x8"}.items():
        require((folder / study / "scaling.png").exists(), f"the {study} study has no plot:\n{logs}")
        rows = csv.DictReader((folder / study / "scaling.csv").read_text().splitlines())
        points = [(row["ranks"], row["cells"], row["oversubscribed"]) for row in rows]
        require(points == [("1", "32x8", "False"), ("2", largest, "False")], f"{study} study: {points}")


def suitable_pmi() -> str:
    return "--mpi=pmix" if is_open_mpi() else "--mpi=pmi2"


def srun(program: Path, folder: Path) -> None:
    require(common.physical_cores() >= 2, "two tasks need two cores")

    def run(name: str) -> str:
        return shlex.join(common.run_command(program, "double-mach", SETTINGS, folder / name))

    mpirun, quoted = shlex.join(common.launcher(2)), shlex.quote(str(program))
    ranks = {"task": 1, "tasks": 2, "batch": 1}
    script = [f"srun --mpi=none -n1 {run('task')}", f"srun {suitable_pmi()} -n2 {run('tasks')}"]
    for index, pmi in enumerate(["--mpi=none", suitable_pmi()]):
        # The second task of the shell's step has no terminal, and nothing to do.
        typed = [
            "[ $SLURM_PROCID = 0 ] || exit 0",
            f"{quoted} --version >version{index}",
            run(f"shell{index}"),
        ]
        typed += [f"{quoted} {words}" for words in ("--help", "cases", "check sod", f"plot shell{index}")]
        typed += [f"srun --overlap {suitable_pmi()} -n2 {run(f'nested{index}')}"]
        ranks |= {f"shell{index}": 1, f"nested{index}": 2}
        if is_open_mpi():
            typed += [f"{mpirun} {run(f'mpirun{index}')}"]
            ranks[f"mpirun{index}"] = 2
        if index == 0:
            typed += [f"sbatch -o batch.log --wrap {shlex.quote(run('batch'))}"]
        (folder / f"typed{index}").write_text("\n".join([*typed, "true"]))
        script.append(f"script -qec 'srun {pmi} -n2 --pty sh -e typed{index}' /dev/null")
    unsuitable = ["none", "pmi2" if is_open_mpi() else "pmix"]
    script += [f"srun --mpi={pmi} -n2 {run('rivals')} >{pmi} 2>&1 || echo $? >>{pmi}" for pmi in unsuitable]
    script.append(f"srun --mpi=none -n2 {quoted} --version >version2")
    under_slurm(program, folder, [["sh", "-ec", line] for line in script])

    for name, count in ranks.items():
        require_bits_of_one_rank(program, SETTINGS, folder / name, count)
    for index in range(3):
        require((folder / f"version{index}").read_text().count("shocklet") == 1, "not one version")
    for pmi in unsuitable:
        printed = (folder / pmi).read_text()
        own = [line for line in printed.splitlines() if not line.startswith("srun: ")]
        clear = len(own) == 4 and own[0].startswith("error: 2 copies") and own[-1] == "2"
        require(clear and not (folder / "rivals").exists(), f"srun --mpi={pmi} printed:\n{printed}")


def signals(program: Path, folder: Path) -> None:
    ranks = min(2, common.physical_cores())
    settings = ["grid.cells=[26,9]", "time.end=1e4", "output.every=1e4"]
    for index, launcher in enumerate([shlex.join(common.launcher(1)[:-2]), f"srun {suitable_pmi()}"]):
        out = folder / str(index) / "run"
        job: list[str | Path] = ["env", f"SHOCKLET_LAUNCHER={launcher}", "SHOCKLET_SUBMISSIONS=3", "sbatch"]
        job += [f"--ntasks={ranks}", JOBS / "run.slurm", "double-mach"]
        commands = [[*job, *common.set_options(settings), f"--out={out}"]]
        for number, whom in enumerate(["--batch", "--full", "--batch"], 1):
            started = f"""until grep -qs '"tag": "{number}-' {out}/summary.json; do sleep 0.1; done"""
            commands += [
                ["timeout", "60", "sh", "-c", started],
                ["scancel", "--signal=USR1", whom, str(number)],
            ]
        out.parent.mkdir()
        logs = under_slurm(program, out.parent, commands)
        require(logs.count("Submitted batch job") == 2 and "is used up" in logs, f"{launcher}:\n{logs}")
        # Under --full, the helpers of MPICH's mpirun die of the signal and take the ranks with them.
        stops = 3 if is_open_mpi() or index == 1 else 2
        require(logs.count("Stopped by a signal") >= stops, f"{launcher} did not stop in order:\n{logs}")
        longer = [*settings, f"time.max_steps={common.read_summary(out)['steps'] + 10}"]
        common.run([*common.run_command(program, "double-mach", longer, out), "--resume"])
        require_bits_of_one_rank(program, longer, out, 1)

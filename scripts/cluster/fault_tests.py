"""The tests in which locks or writes fail."""

import itertools
import shlex
import shutil
from pathlib import Path

from harness import (
    DEADLINE,
    SCRIPTS,
    SETTINGS,
    attempt,
    is_open_mpi,
    require,
    require_bits_of_one_rank,
    with_faults,
)

import common

TWO_HOSTS = [SCRIPTS / "with-two-hosts"]
# From four ranks on two hosts, a slab of its state would take two rounds through ROMIO's buffers.
LARGE = "[200,2200]"
ENOLCK, EDQUOT = 37, 122


def layers() -> list[dict[str, str]]:
    """The environments that choose each of MPI's I/O layers. Both hosts then write."""
    ompio = {"OMPI_MCA_io": "ompio", "OMPI_MCA_io_ompio_num_aggregators": "2"}
    return [{}, ompio] if is_open_mpi() else [{}]


def no_locks(program: Path, folder: Path) -> None:
    out = folder / "run"
    trials: list[tuple[dict[str, str], dict[str, int], list[str]]] = [({}, {"nfs": 1}, SETTINGS)]
    trials += [(layer, {}, [f"grid.cells={LARGE}", "time.max_steps=1"]) for layer in layers()]
    for layer, nfs, settings in trials:
        faults = with_faults(folder, path=out, locks=ENOLCK, **nfs)
        command = [*common.launcher(4), *faults, *common.run_command(program, "double-mach", settings, out)]
        common.run([*DEADLINE, *TWO_HOSTS, *command], environment=layer)
        require(common.read_summary(out)["nodes"] == 2, "the ranks did not see two hosts")
        require_bits_of_one_rank(program, settings, out, 4)
        snapshots = [common.last_snapshot(it).read_bytes() for it in (out, out.with_name("alone"))]
        require(snapshots[0] == snapshots[1], f"the snapshot has other bytes with {layer} {nfs}")


def rivals(program: Path, folder: Path) -> None:
    out, settings = folder / "run", ["grid.cells=[26,9]", "time.end=1e4", "output.every=1e4"]
    longer = [*settings, "time.max_steps=50"]
    local_locks = with_faults(folder, path=out, locks=0)
    endless, short = (
        shlex.join([*local_locks, *common.run_command(program, "double-mach", it, out), "--resume"])
        for it in (settings, longer)
    )
    script = f"""
        ip netns exec second unshare --uts sh -c 'hostname second; exec "$@"' sh {endless} &
        until [ -e {out}/summary.json ]; do sleep 0.05; done
        {short} || echo "refused with $?"
        kill -KILL $!
        SHOCKLET_CLAIM_TIMEOUT=3 {short}
    """
    printed = common.run([*DEADLINE, *TWO_HOSTS, "sh", "-ec", script])
    require("on second); wait" in printed and "refused with 2" in printed, f"a rival was let in:\n{printed}")
    require_bits_of_one_rank(program, longer, out, 1)
    require(not list(out.glob(".*")), "the killed run left something behind")


def fail_a_snapshot(
    program: Path, folder: Path, hosts: list[Path], cells: str, environment: dict[str, str], **faults: object
) -> bool:
    """Requires that a fault ends the job in order. False if the run has too few calls to reach it."""
    out, log = folder / "run", folder / "log"
    shutil.rmtree(out, ignore_errors=True)
    log.write_text("")
    run = common.run_command(program, "double-mach", [f"grid.cells={cells}", "time.max_steps=1"], out)
    injected = with_faults(folder, path=out, log=log, errno=EDQUOT, **{"from": "snapshot_0001"}, **faults)
    launcher = common.launcher(4 if cells == LARGE else 2)
    command: common.Command = [*hosts, "timeout", "--signal=KILL", "60", *launcher, *injected, *run]
    status, printed = attempt(command, environment | {"OMPI_MCA_odls_base_sigkill_timeout": "0"})
    story = f"{environment}, {faults}, {len(hosts) + 1} hosts: status {status}\n{printed}"
    if str(out) not in log.read_text():
        require(status == 0, story)
        return False
    errors = [line for line in printed.splitlines() if line.startswith("error: ")]
    require(status not in (0, 137) and len(errors) == 1, story)
    require("once" in faults or "Disk quota exceeded" in errors[0], story)
    require(common.read_summary(out)["status"] == "failed", f"the summary does not say failed. {story}")
    is_whole = "snapshot_0001" not in log.read_text()
    require((out / "snapshot_0001.h5").exists() == is_whole, f"a failed snapshot has its name. {story}")
    return True


def host_failure(program: Path, folder: Path) -> None:
    romio, *others = layers()
    # The host that loses its file system altogether cannot even rename the summary.
    everything = "open read write sync name"
    trials = [(romio, "first", everything, "[26,9]"), (romio, "second", everything, "[26,9]")]
    trials += [(layer, "second", "write", LARGE) for layer in (romio, *others)]
    for layer, host, calls, cells in trials:
        reached = fail_a_snapshot(program, folder, TWO_HOSTS, cells, layer, host=host, calls=calls, after=1)
        require(reached, f"no write failed on {host}")


def write_errors(program: Path, folder: Path) -> None:
    for layer, hosts, rank in itertools.product(layers(), [TWO_HOSTS, []], [0, 1]):
        after = 0
        while fail_a_snapshot(
            program, folder, hosts, "[6,2]", layer, rank=rank, calls="write", after=after, once=1
        ):
            after += 1
        require(after > 0, f"rank {rank} wrote nothing")
        common.note(f"{layer}, {len(hosts) + 1} hosts, rank {rank}: each of {after} writes failed the run")

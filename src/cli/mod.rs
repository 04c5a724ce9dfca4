//! The command line, with one file per command.

mod bench;
mod cases;
mod check;
mod converge;
mod decompose;
mod plot;
mod resample;
mod run;
mod targets;

use std::io::{self, ErrorKind, Write};
use std::process::ExitCode;
use std::sync::OnceLock;
use std::time::Duration;

use clap::{Parser, Subcommand};

use crate::parallel::Launch;
use crate::{Error, Result, World};

/// A launcher may end all copies when the first one fails, so the silent ones wait this long.
const TIME_TO_SPEAK: Duration = Duration::from_secs(3);

/// Why standard output did not take a command's result.
static UNPRINTED: OnceLock<io::Error> = OnceLock::new();

/// A discontinuous Galerkin solver for flows with shocks. Runs alone or under `mpirun -n N`.
#[derive(Parser)]
#[command(name = "shocklet", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "\
Exit status: 0 finished, 2 bad input, 1 failed while running, 75 stopped early and can be resumed.
SHOCKLET_SIMD=avx512|avx2|baseline picks the vector instructions, and RUST_LOG the log level.";

#[derive(Subcommand)]
enum Command {
    /// Solve a case and write its results
    Run(run::Args),
    /// Show the resolved case, its rank blocks, and the memory and disk that it needs
    Check(check::Args),
    /// List the built-in cases, or print one to edit
    Cases(cases::Args),
    /// Draw pictures of a run into DIR/plots
    Plot(plot::Args),
    /// Write all multiwavelet coefficients of a snapshot
    Decompose(decompose::Args),
    /// Write a snapshot on a uniform grid
    Resample(resample::Args),
    /// Measure errors and observed orders on finer and finer grids
    Converge(converge::Args),
    /// Measure the solver's speed on this machine
    Bench(bench::Args),
}

impl Command {
    /// Starts MPI only for work that ranks can share. `None` on a copy that has nothing to do.
    fn world(&self, launch: Launch) -> Result<Option<World>> {
        match self {
            Self::Cases(_) | Self::Plot(_) => Ok(launch.is_first().then(World::serial)),
            Self::Check(_) if launch == Launch::Direct => Ok(Some(World::serial())),
            _ => World::join(launch).map(Some),
        }
    }

    /// Every rank calls this, and rank 0 returns any error. The value is the exit status.
    fn execute(&self, world: &World) -> Result<u8> {
        match self {
            Self::Run(args) => run::execute(args, world),
            Self::Check(args) => check::execute(args, world),
            Self::Cases(args) => cases::execute(args, world),
            Self::Plot(args) => plot::execute(args, world),
            Self::Decompose(args) => decompose::execute(args, world),
            Self::Resample(args) => resample::execute(args, world),
            Self::Converge(args) => converge::execute(args, world),
            Self::Bench(args) => bench::execute(args, world),
        }
    }
}

/// Runs the `shocklet` program on this process's arguments.
pub fn main() -> ExitCode {
    let launch = Launch::detect();
    let command = match Cli::try_parse() {
        Ok(cli) => cli.command,
        // There is nowhere left to report a closed stream.
        Err(usage) => {
            return end_without_mpi(launch.is_first(), usage.exit_code() as u8, || drop(usage.print()));
        }
    };
    if let Command::Run(_) = command {
        // A request to stop may arrive while MPI starts.
        crate::run::catch_signals();
    }
    crate::output::forgo_hdf5_locks();
    start_log();
    let world = match command.world(launch) {
        Ok(Some(world)) => world,
        Ok(None) => return ExitCode::SUCCESS,
        Err(error) => {
            return end_without_mpi(launch.is_first_to_know(), error.exit_status(), || complain(&error));
        }
    };
    if world.rank() > 0 {
        // Only rank 0 logs, so that a message appears once.
        log::set_max_level(log::LevelFilter::Off);
    }
    let outcome = command.execute(&world).and_then(|status| match UNPRINTED.get() {
        Some(cause) => Err(Error::Failed(format!("cannot write to standard output: {cause}"))),
        None => Ok(status),
    });
    ExitCode::from(outcome.unwrap_or_else(|error| {
        if world.rank() == 0 {
            complain(&error);
        }
        error.exit_status()
    }))
}

/// Lets one of a launcher's copies speak for all.
fn end_without_mpi(speaks: bool, status: u8, speak: impl FnOnce()) -> ExitCode {
    if speaks {
        speak();
    } else if status != 0 {
        std::thread::sleep(TIME_TO_SPEAK);
    }
    ExitCode::from(status)
}

fn complain(error: &Error) {
    // In one piece, so that a launcher does not mix it with its own remarks.
    let _ = io::stderr().write_all(format!("error: {error}\n").as_bytes());
}

fn start_log() {
    env_logger::Builder::from_env(env_logger::Env::default().default_filter_or("info"))
        .format(|out, record| match record.level() {
            log::Level::Info => writeln!(out, "{}", record.args()),
            log::Level::Warn => writeln!(out, "warning: {}", record.args()),
            level => writeln!(out, "{}: {}", level.as_str().to_lowercase(), record.args()),
        })
        .init();
}

/// Writes a command's result to standard output from rank 0. A closed pipe is no failure.
fn print(world: &World, text: &str) {
    if world.rank() == 0
        && let Err(cause) = io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush())
        && cause.kind() != ErrorKind::BrokenPipe
    {
        UNPRINTED.get_or_init(|| cause);
    }
}

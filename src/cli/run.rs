//! `shocklet run`.

use std::path::{Path, PathBuf};

use super::cases::Selection;
use crate::case::parse_duration;
use crate::run::{Existing, Options};
use crate::{Result, World};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    case: Selection,
    /// The folder for the results [default: out/<case name>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Continue from the newest whole snapshot in DIR, or start afresh if there is none
    #[arg(long)]
    resume: bool,
    /// Replace the results in DIR, unless --resume is given too
    #[arg(long)]
    force: bool,
    /// Write a snapshot and exit with status 75 before this much time has passed
    #[arg(long, value_name = "HH:MM:SS", value_parser = parse_duration)]
    max_wall_time: Option<f64>,
    /// Put this text in summary.json, by which a script can tell that this command wrote it
    #[arg(long, value_name = "TEXT")]
    tag: Option<String>,
}

pub(super) fn execute(args: &Args, world: &World) -> Result<u8> {
    let case = args.case.load(world)?;
    let options = Options {
        folder: args.out.clone().unwrap_or_else(|| Path::new("out").join(&case.name)),
        existing: match (args.resume, args.force) {
            (true, _) => Existing::Resume,
            (false, true) => Existing::Replace,
            (false, false) => Existing::Refuse,
        },
        max_wall_seconds: args.max_wall_time,
        tag: args.tag.clone(),
    };
    crate::run::run(&case, &options, world.comm())
}

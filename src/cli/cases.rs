//! `shocklet cases`, and the arguments with which other commands choose a case.

use std::path::PathBuf;

use super::print;
use crate::case::{BUILT_IN, Case, built_in_text};
use crate::{Result, World};

#[derive(clap::Args)]
pub(super) struct Selection {
    /// A case file, or the name of a built-in case
    case: PathBuf,
    /// Change a key of the case, such as scheme.degree=2
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,
}

impl Selection {
    /// Collective.
    pub fn load(&self, world: &World) -> Result<Case> {
        Case::load_shared(world.comm(), &self.case, &self.settings)
    }
}

#[derive(clap::Args)]
pub(super) struct Args {
    /// The case to print; without it, all are listed
    name: Option<String>,
}

pub(super) fn execute(args: &Args, world: &World) -> Result<u8> {
    match &args.name {
        Some(name) => print(world, built_in_text(name)?),
        None => print(world, &BUILT_IN.into_iter().map(line).collect::<Result<String>>()?),
    }
    Ok(0)
}

fn line((name, text): (&str, &str)) -> Result<String> {
    let dimensions = Case::parse(text, &[""; 0])?.grid.dimensions;
    let description = text.lines().next().unwrap_or_default().trim_start_matches("# ");
    let width = BUILT_IN.iter().map(|(name, _)| name.len()).fold(0, usize::max);
    Ok(format!("{name:<width$} {dimensions}D  {description}\n"))
}

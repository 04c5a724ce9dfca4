//! `shocklet decompose`.

use std::path::{Path, PathBuf};

use super::targets::{self, refuse};
use crate::multiwavelet::Decomposition;
use crate::output::coefficients::Coefficients;
use crate::output::{Layout, Snapshot};
use crate::parallel::Team;
use crate::{Error, Result, World};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A snapshot that a run wrote
    snapshot: PathBuf,
    /// The HDF5 file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Also write the fields S⁰ and D^m, and beside FILE an .xmf file for ParaView
    #[arg(long)]
    fields: bool,
    /// The conserved variable whose fields are written [default: density, or u]
    #[arg(long, value_name = "NAME", requires = "fields")]
    variable: Option<String>,
    /// Count the coefficients that these relative L2 errors need
    #[arg(long, value_delimiter = ',', value_parser = relative_error, default_value = "1e-1,1e-2,1e-3,1e-4,1e-6")]
    error: Vec<f64>,
    /// Replace files that exist
    #[arg(long)]
    force: bool,
}

fn relative_error(text: &str) -> std::result::Result<f64, &'static str> {
    let error = text.trim().parse().ok().filter(|error| *error > 0.0 && *error < 1.0);
    error.ok_or("a relative error lies between 0 and 1, such as 0.001")
}

pub(super) fn execute(args: &Args, world: &World) -> Result<u8> {
    let comm = world.comm();
    let snapshot = comm.agree(Snapshot::open(&args.snapshot))?;
    let names = &snapshot.case.equations.variable_names();
    let fields_of = args.fields.then(|| args.chosen_variable(names)).transpose()?;
    comm.on_root(|| args.prepare_targets())?;
    targets::warn_of_damage(comm, &args.snapshot)?;
    let Some(team) = Team::new(comm, &snapshot.case.grid) else { return Ok(0) };
    if team.comm.size() < comm.size() {
        log::warn!("this grid can use only {} of the {} ranks", team.comm.size(), comm.size());
    }

    let decomposition = decompose(&snapshot, &team, &args.snapshot)?;
    let needed_for = |variable| decomposition.coefficients_needed(&team.comm, variable, &args.error);
    let needed: Vec<_> = (0..names.len()).flat_map(needed_for).collect();
    let file = Coefficients {
        snapshot: &snapshot,
        team: &team,
        decomposition: &decomposition,
        errors: &args.error,
        needed: &needed,
        fields_of,
    };
    file.write(&args.out)?;
    log::info!("wrote {}", args.out.display());
    if let Some(xdmf) = args.xdmf().filter(|_| comm.is_root()) {
        file.write_xdmf(&xdmf, &args.out)?;
        log::info!("wrote {}", xdmf.display());
    }
    let total = team.grid.cell_count() * Layout::new(&snapshot.case).points_per_cell();
    super::print(world, &report(names, &args.error, &needed, total));
    Ok(0)
}

/// Collective.
fn decompose(snapshot: &Snapshot, team: &Team, path: &Path) -> Result<Decomposition> {
    let layout = Layout::new(&snapshot.case);
    let (mut values, count) = (Vec::new(), team.block.cell_count() * layout.values_per_cell());
    team.comm.agree(values.try_reserve_exact(count).map_err(|_| {
        let size = (count * size_of::<f64>()) >> 20;
        Error::Input(format!(
            "a rank's {size} MiB of {} do not fit in memory; use more nodes",
            path.display()
        ))
    }))?;
    values.resize(count, 0.0);
    team.comm.agree(snapshot.read_state(&team.block, &mut values))?;
    let decomposition = Decomposition::new(team, snapshot.case.scheme.degree, layout.variables, values);
    if decomposition.levels().iter().any(|term| !term.energy.is_finite()) {
        return Err(Error::Input(format!("{} holds values whose squares are not finite", path.display())));
    }
    Ok(decomposition)
}

impl Args {
    fn chosen_variable(&self, names: &[&str]) -> Result<usize> {
        let Some(wanted) = &self.variable else { return Ok(0) };
        names.iter().position(|name| name.eq_ignore_ascii_case(wanted)).ok_or_else(|| {
            Error::Input(format!(
                "the snapshot has no variable `{wanted}`; choose one of {}",
                names.join(", ")
            ))
        })
    }

    fn xdmf(&self) -> Option<PathBuf> {
        self.fields.then(|| self.out.with_extension("xmf"))
    }

    fn prepare_targets(&self) -> Result<()> {
        if self.xdmf().as_ref() == Some(&self.out) {
            return refuse(&self.out, "is the name of the XDMF file; let --out end in .h5");
        }
        if self.fields
            && self.out.file_name().is_some_and(|name| name.to_str().is_none_or(|name| name.contains(':')))
        {
            return refuse(&self.out, "cannot be named in an XDMF file; choose a UTF-8 name without a colon");
        }
        let xdmf = self.xdmf();
        targets::prepare(
            &[&*self.out].into_iter().chain(xdmf.as_deref()).collect::<Vec<_>>(),
            &self.snapshot,
            self.force,
        )
    }
}

fn report(names: &[&str], errors: &[f64], needed: &[u64], total: usize) -> String {
    let width = total.to_string().len() + 12;
    let mut text = format!("Coefficients needed, of {total} per variable:\nrelative L2 error");
    text.extend(names.iter().map(|name| format!("{name:>width$}")));
    for (row, error) in errors.iter().enumerate() {
        text += &format!("\n{error:>17e}");
        let counts = needed.iter().skip(row).step_by(errors.len());
        let cells = counts
            .map(|&count| format!("{count} {:>9}", format!("({:.2}%)", 100.0 * count as f64 / total as f64)));
        text.extend(cells.map(|cell| format!("{cell:>width$}")));
    }
    text + "\n"
}

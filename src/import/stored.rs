//! A snapshot as an initial state.

use std::path::Path;
use std::rc::Rc;

use super::fill_points;
use super::radial::RadialProfile;
use crate::basis::{Basis, MAX_POINTS, Row};
use crate::case::{Case, DataFile, same_word};
use crate::equations::{MAX_TRACERS, MAX_VARIABLES, Values};
use crate::grid::Geometry;
use crate::output::{Line, Origins, Projector, Snapshot, Verdict};
use crate::parallel::Comm;
use crate::solver::InitialData;
use crate::word::Word;
use crate::{Error, Result};

pub(super) struct Stored {
    case: Case,
    nodes: Row,
    projector: Projector,
}

/// A 1D snapshot in round geometry, with the variables of a 2D case.
pub(super) struct StoredRadial {
    line: Line,
    origins: Origins,
}

/// Collective. Opens a snapshot, if a rule can start from it.
pub(super) fn open(case: &Case, file: &DataFile, comm: &Comm, path: &Path) -> Result<Snapshot> {
    let (snapshot, name) = (comm.agree(Snapshot::open(path))?, path.display());
    if let Verdict::Damaged(damage) = Snapshot::verify(comm, path)? {
        return Err(Error::Input(format!("{name} is damaged: {damage}; start from another snapshot")));
    }
    if !file.columns.is_empty() {
        return Err(Error::Input(format!("{name} is a snapshot, and `columns` is for a table; remove it")));
    }
    if let Some(fix) = misfit(&snapshot.case, case, file.centre) {
        let [old, new] = [&snapshot.case, case].map(|case| {
            let law = if case.equations.is_gas() { "gas" } else { "scalar" };
            format!("a {}D {} {law}", case.grid.dimensions, case.grid.geometry.word())
        });
        return Err(Error::Input(format!("{name} holds {old}, and this case is {new}; {fix}")));
    }
    let (old, new) = (&snapshot.case.equations, &case.equations);
    if !Origins::are_sound(old, new) {
        return Err(Error::Input(format!(
            "{name} has other gases than this case; give both the same [[gas]] sections"
        )));
    }
    if new.is_gas() && old.parameters != new.parameters {
        log::warn!("{name} has another gamma; its energy is kept, so the pressure changes");
    }
    for ([these, those], fate) in [
        ([old, new], "has the tracer {}, which this case leaves out"),
        ([new, old], "has no tracer {}, which starts at 0"),
    ] {
        for tracer in these
            .named_tracers()
            .iter()
            .filter(|tracer| !those.tracers.iter().any(|it| same_word(it, tracer)))
        {
            log::warn!("{name} {}", fate.replace("{}", tracer));
        }
    }
    Ok(snapshot)
}

/// What to do, if a `new` case cannot start from the snapshot of an `old` one with its mass and energy.
fn misfit(old: &Case, new: &Case, centre: Option<[f64; 2]>) -> Option<&'static str> {
    use Geometry::{Axisymmetric, Cylindrical, Planar, Spherical};
    const IN_A_TABLE: &str = "give its values in a table";
    let [old_shape, new_shape] = [old, new].map(|case| (case.grid.geometry, case.grid.dimensions));
    match (old_shape.0, new_shape, centre) {
        _ if old.equations.is_gas() != new.equations.is_gas() => Some(IN_A_TABLE),
        (_, _, None) if old_shape == new_shape => None,
        (Cylindrical, (Planar, 2), None) | (Spherical, (Axisymmetric, _), None) => {
            Some("to lay it around a point, add `centre = [x, y]`")
        }
        (_, _, None) => Some(IN_A_TABLE),
        (Cylindrical, (Planar, _), Some(_)) | (Spherical, (Axisymmetric, _), Some([_, 0.0])) => None,
        (Spherical, (Axisymmetric, _), _) => Some("a sphere's `centre` must lie on the axis, at y = 0"),
        (Spherical, ..) => Some("with `centre`, a sphere needs grid.geometry = \"axisymmetric\""),
        (Cylindrical, ..) => Some("with `centre`, a cylinder needs grid.geometry = \"planar\""),
        _ => Some("`centre` is for a 1D cylindrical or spherical snapshot"),
    }
}

impl Stored {
    pub fn new(case: &Case, snapshot: Snapshot) -> Self {
        let nodes = Basis::new(case.scheme.degree).nodes;
        Self { case: case.clone(), nodes, projector: Projector::new(Rc::new(snapshot), case) }
    }
}

impl StoredRadial {
    pub fn new(case: &Case, snapshot: Snapshot) -> Self {
        let origins = Origins::new(&snapshot.case.equations, &case.equations);
        Self { line: Line::new(snapshot), origins }
    }
}

impl RadialProfile for StoredRadial {
    fn extent(&self) -> [f64; 2] {
        self.line.extent()
    }

    fn next_knot(&self, radius: f64) -> Result<f64> {
        self.line.next_edge(radius)
    }

    fn at(&self, radius: f64) -> Result<Option<Values>> {
        Ok(self.line.at(radius)?.map(|old| self.origins.values(|v| old[v])))
    }
}

impl InitialData for Stored {
    fn fill(&self, cell: [usize; 2], points: u32, values: &mut [f64]) -> Result<()> {
        let whole = &mut [0.0; (MAX_VARIABLES + MAX_TRACERS) * MAX_POINTS * MAX_POINTS][..values.len()];
        if self.projector.project(cell, whole)?.is_none() {
            return fill_points(&self.case, &self.nodes, cell, points, values, |point| {
                self.projector.nearest(point)
            });
        }
        let count = values.len() / self.case.all_variables();
        (0..values.len()).filter(|n| points >> (n % count) & 1 == 1).for_each(|n| values[n] = whole[n]);
        Ok(())
    }

    fn try_point(&self, point: [f64; 2]) -> Result<()> {
        self.projector.nearest(point).map(drop)
    }
}

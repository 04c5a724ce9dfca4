//! A snapshot as an initial state.

use std::path::Path;
use std::rc::Rc;

use super::fill_points;
use crate::basis::{Basis, MAX_POINTS, Row};
use crate::case::{Case, same_word};
use crate::equations::{MAX_TRACERS, MAX_VARIABLES};
use crate::output::{Projector, Snapshot, Verdict};
use crate::parallel::Comm;
use crate::solver::InitialData;
use crate::word::Word;
use crate::{Error, Result};

pub(super) struct Stored {
    case: Case,
    nodes: Row,
    projector: Projector,
}

impl Stored {
    /// Collective.
    pub fn open(case: &Case, comm: &Comm, path: &Path) -> Result<Self> {
        let (snapshot, name) = (comm.agree(Snapshot::open(path))?, path.display());
        if let Verdict::Damaged(damage) = Snapshot::verify(comm, path)? {
            return Err(Error::Input(format!("{name} is damaged: {damage}; start from another snapshot")));
        }
        let kind = |case: &Case| {
            format!(
                "a {}D {} {}",
                case.grid.dimensions,
                case.grid.geometry.word(),
                if case.equations.is_gas() { "gas" } else { "scalar" }
            )
        };
        let (old, new) = (&snapshot.case.equations, &case.equations);
        if kind(&snapshot.case) != kind(case) {
            return Err(Error::Input(format!(
                "{name} holds {}, and this case is {}; give its values in a table",
                kind(&snapshot.case),
                kind(case)
            )));
        }
        if new.is_gas() && old.parameters != new.parameters {
            log::warn!("{name} has another gamma; its energy is kept, so the pressure changes");
        }
        for ([these, those], fate) in [
            ([old, new], "has the tracer {}, which this case leaves out"),
            ([new, old], "has no tracer {}, which starts at 0"),
        ] {
            for tracer in
                these.tracers.iter().filter(|tracer| !those.tracers.iter().any(|it| same_word(it, tracer)))
            {
                log::warn!("{name} {}", fate.replace("{}", tracer));
            }
        }
        Ok(Self {
            case: case.clone(),
            nodes: Basis::new(case.scheme.degree).nodes,
            projector: Projector::new(Rc::new(snapshot), case),
        })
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

//! The file that `shocklet decompose` writes.

use std::path::Path;

use super::xdmf::{self, FieldName, Frame};
use super::{Layout, NewFile, Snapshot};
use crate::Result;
use crate::multiwavelet::{Decomposition, LevelStatistics, bands};
use crate::parallel::Team;

const FORMAT_VERSION: u32 = 1;

/// More than HDF5 needs to describe one array.
const BYTES_PER_ARRAY: usize = 1 << 10;

const ORDERING: &str = "The shape is that of /state, with functions in place of points. Along an axis of \
    c * 2^n cells, c odd, the scaling coefficients are at [0::2^n], and the details of level m \
    (0 is the coarsest) at [s::2s] with s = 2^(n-1-m).";

/// A decomposed snapshot.
pub(crate) struct Coefficients<'a> {
    pub snapshot: &'a Snapshot,
    pub team: &'a Team,
    pub decomposition: &'a Decomposition,
    /// Relative L2 errors.
    pub errors: &'a [f64],
    /// The coefficients that they need, `[variable][error]`.
    pub needed: &'a [u64],
    /// The variable whose terms are written as fields for ParaView.
    pub fields_of: Option<usize>,
}

impl Coefficients<'_> {
    /// Collective.
    pub fn write(&self, path: &Path) -> Result<()> {
        let (Snapshot { case, position, .. }, layout) = (self.snapshot, self.layout());
        NewFile::write(&self.team.comm, path, self.bytes(), |file| {
            file.attribute("format_version", FORMAT_VERSION);
            file.text("version", env!("CARGO_PKG_VERSION"));
            file.text("case", case.resolved());
            file.attribute("time", position.time);
            file.attribute("step", position.step);
            self.write_coefficients(file);
            write_levels(file, &layout, self.decomposition.levels());
            file.table("compression/error", &[self.errors.len()], self.errors);
            file.table("compression/needed", &[layout.variables, self.errors.len()], self.needed);
            self.terms().for_each(|term| self.write_field(file, term));
            Ok(())
        })?;
        Ok(())
    }

    /// Describes the fields of the file `coefficients`, which lies beside `path`. One rank calls this.
    pub fn write_xdmf(&self, path: &Path, coefficients: &Path) -> Result<()> {
        let fields: Vec<_> = self.terms().map(|term| self.field_name(term)).collect();
        let file = coefficients.file_name().unwrap_or_default().to_string_lossy().into_owned();
        xdmf::write(
            path,
            &self.layout(),
            &fields,
            &[Frame { time: self.snapshot.position.time, file, mesh: None }],
        )
    }

    fn layout(&self) -> Layout {
        Layout::new(&self.snapshot.case)
    }

    fn terms(&self) -> impl Iterator<Item = &LevelStatistics> {
        self.decomposition.levels().iter().filter(|term| Some(term.variable) == self.fields_of)
    }

    fn field_name(&self, term: &LevelStatistics) -> FieldName {
        let name = match term.levels {
            [None, None] => "S0".into(),
            [Some(m), None] if self.team.grid.dimensions == 1 => format!("D_{m}"),
            [None, Some(my)] => format!("D_alpha_{my}"),
            [Some(mx), None] => format!("D_beta_{mx}"),
            [Some(mx), Some(my)] => format!("D_gamma_{mx}_{my}"),
        };
        FieldName { dataset: format!("/fields/{name}"), name, components: 1 }
    }

    fn bytes(&self) -> u64 {
        let layout = self.layout();
        let points = layout.grid.cell_count() * layout.points_per_cell();
        let tables = 2 * self.decomposition.levels().len() + self.errors.len() + self.needed.len();
        let fields = self.terms().count() * (size_of::<f32>() * points + BYTES_PER_ARRAY);
        (size_of::<f64>() * (layout.variables * points + tables)
            + fields
            + self.snapshot.case.resolved().len()) as u64
    }

    fn write_coefficients(&self, file: &NewFile) {
        let layout = self.layout();
        let array = file.array("multiwavelet", &layout.state_shape());
        file.text("multiwavelet/ordering", ORDERING);
        let mut rest = self.decomposition.coefficients();
        for slab in layout.slabs(self.team) {
            let values;
            (values, rest) = rest.split_at(slab.cell_count() * layout.values_per_cell());
            array.write(&layout.file_order(slab.start), &layout.file_order(slab.cells), values);
        }
    }

    fn write_field(&self, file: &NewFile, term: &LevelStatistics) {
        let layout = self.layout();
        let array = file.array(&self.field_name(term).dataset, &layout.field_shape(1));
        let by_cell = self.decomposition.reconstruct_term(term);
        let mut cells = by_cell.chunks_exact(layout.points_per_cell());
        for slab in layout.slabs(self.team) {
            let mut values = Vec::new();
            for _ in 0..slab.cells[1] {
                let row: Vec<_> = cells.by_ref().take(slab.cells[0]).collect();
                for line in 0..layout.points[1] {
                    let points =
                        row.iter().flat_map(|cell| &cell[line * layout.points[0]..][..layout.points[0]]);
                    values.extend(points.map(|&value| value as f32));
                }
            }
            let [start, count] = layout.field_box(&slab);
            array.write(&start, &count, &values);
        }
    }
}

/// Collective. Writes `/levels/energy` and `/levels/largest`.
pub(super) fn write_levels(file: &NewFile, layout: &Layout, levels: &[LevelStatistics]) {
    let shape = [vec![layout.variables], layout.file_order(bands(&layout.grid))].concat();
    let (energy, largest): (Vec<_>, Vec<_>) =
        levels.iter().map(|level| (level.energy, level.largest)).unzip();
    file.table("levels/energy", &shape, &energy);
    file.table("levels/largest", &shape, &largest);
}

//! Writing a snapshot, one slab of cells at a time.

use std::path::Path;

use super::covered::fill_covered;
use super::fields::{Sampler, field_names};
use super::patch_writer::{Inventory, patch_bytes};
use super::{FORMAT_VERSIONS, Position, RANGES, RESIDUAL, outlets};
use crate::Result;
use crate::case::Case;
use crate::equations::Memory;
use crate::grid::{Field, PatchLayout};
use crate::multiwavelet::{bands, level_statistics};
use crate::output::coefficients::write_levels;
use crate::output::file::METADATA_BYTES;
use crate::output::{Layout, NewFile};
use crate::parallel::Team;
use crate::solver::{GridValidity, Ranges, Residual, Simulation};

/// What goes into a snapshot. The arrays hold this rank's cells.
pub(crate) struct Contents<'a> {
    pub(super) case: &'a Case,
    pub(super) team: &'a Team,
    pub(super) state: &'a Field,
    pub(super) troubled: &'a [u8],
    /// For each place in the state.
    pub(super) details: Vec<[f32; 3]>,
    pub(super) position: Position,
    /// At `2 * axis + side`.
    memories: [Vec<Memory>; 4],
    ranges: Ranges,
    residual: Option<Residual>,
    patches: Option<(&'a PatchLayout, GridValidity, Inventory)>,
}

impl<'a> Contents<'a> {
    /// Collective.
    pub fn new(simulation: &'a Simulation, position: Position) -> Self {
        Self {
            case: simulation.case(),
            team: simulation.team(),
            state: simulation.field(),
            troubled: simulation.troubled(),
            details: simulation.detail_sizes(),
            position,
            memories: simulation.memories(),
            ranges: simulation.ranges(),
            residual: simulation.report().residual,
            patches: simulation
                .patch_layout()
                .zip(Inventory::take(simulation))
                .map(|(patch_layout, inventory)| (patch_layout, simulation.validity(), inventory)),
        }
    }

    /// Collective. Returns the file's length on rank 0.
    pub fn write(self, path: &Path) -> Result<u64> {
        NewFile::write(
            &self.team.comm,
            path,
            content_bytes(self.case, self.patches.map(|(.., inventory)| inventory)),
            |file| {
                self.write_attributes(file);
                match self.patches {
                    Some(patches) => self.write_patches(file, patches),
                    None => self.write_cells(file),
                }
                if let Some(Residual { largest, share }) = self.residual {
                    RESIDUAL
                        .into_iter()
                        .zip([largest, share])
                        .for_each(|(name, value)| file.attribute(name, value));
                }
                if self.case.has_memory() {
                    self.write_outlets(file);
                }
                if let count @ 1.. = Ranges::count(self.case) {
                    let ranges = self.ranges.0.map(|[negated, highest]| [0.0 - negated, highest]);
                    file.table(RANGES, &[count, 2], ranges[..count].as_flattened());
                }
                if self.patches.is_some() {
                    return Ok(());
                }
                drop(self.details);
                // The disk is busy with the cells meanwhile.
                let layout = Layout::new(self.case);
                let levels =
                    level_statistics(self.team, self.case.scheme.degree, layout.variables, self.state);
                write_levels(file, &layout, &levels);
                Ok(())
            },
        )
    }

    fn write_attributes(&self, file: &NewFile) {
        file.attribute("format_version", FORMAT_VERSIONS[usize::from(self.patches.is_some())]);
        file.text("version", env!("CARGO_PKG_VERSION"));
        file.text("case", self.case.resolved());
        file.attribute("time", self.position.time);
        file.attribute("step", self.position.step);
        file.attribute("troubled_sum_percent", self.position.troubled_sum);
        file.attribute("troubled_max_percent", self.position.troubled_max);
    }

    fn write_outlets(&self, file: &NewFile) {
        let layout = Layout::new(self.case);
        let array = file.array(outlets::DATASET, &outlets::shape(&layout));
        for (axis, side) in outlets::sides(&layout) {
            // On an adaptive grid every rank has them all.
            let is_writer = self.patches.is_none() || self.team.comm.is_root();
            let memories = if is_writer { &self.memories[2 * axis + side][..] } else { &[] };
            let first = outlets::first_row(&layout, &self.team.block, axis, side);
            array.write(&[first], &[memories.len()], memories.as_flattened());
        }
    }

    fn write_cells(&self, file: &NewFile) {
        let layout = Layout::new(self.case);
        let state = file.array("state", &layout.state_shape());
        let troubled = file.array("troubled", &layout.file_order(layout.grid.cells));
        let names = field_names(self.case);
        let fields: Vec<_> =
            names.iter().map(|it| file.array(&it.dataset, &layout.field_shape(it.components))).collect();
        let block = &self.team.block;
        troubled.write(&layout.file_order(block.start), &layout.file_order(block.cells), self.troubled);

        let (mut sampler, mut values, mut done) = (Sampler::new(self.case), Vec::new(), 0);
        for slab in layout.slabs(self.team) {
            values.resize(slab.cell_count() * layout.values_per_cell(), 0.0);
            for ([i, j], cell) in slab
                .indices()
                .map(|cell| block.place(cell))
                .zip(values.chunks_exact_mut(layout.values_per_cell()))
            {
                self.state.read_cell(i, j, cell);
            }
            state.write(&layout.file_order(slab.start), &layout.file_order(slab.cells), &values);
            let cells = done..done + slab.cell_count();
            done = cells.end;
            fill_covered(self.case, &mut values);
            let samples = sampler.sample(&slab, &values, &self.troubled[cells.clone()], &self.details[cells]);
            let [start, count] = layout.field_box(&slab);
            for (field, samples) in fields.iter().zip(samples) {
                field.write(&start, &count, samples);
            }
            file.start_flush();
        }
    }
}

/// The bytes of a snapshot's arrays and texts. An adaptive grid without an inventory is taken at its finest.
fn content_bytes(case: &Case, inventory: Option<Inventory>) -> u64 {
    let layout = Layout::new(case);
    let components: usize = field_names(case).iter().map(|field| field.components).sum();
    let per_cell = 8 * layout.values_per_cell() + 1 + 4 * components * layout.points_per_cell();
    let levels = 16 * layout.variables * bands(&case.grid).iter().product::<usize>();
    let outlets = if case.has_memory() { size_of::<Memory>() * outlets::shape(&layout)[0] } else { 0 };
    let arrays = match case.adapt {
        Some(_) => patch_bytes(case, inventory),
        None => (case.grid.cell_count() as u64).saturating_mul(per_cell as u64).saturating_add(levels as u64),
    };
    arrays.saturating_add((outlets + 16 * Ranges::count(case) + case.resolved().len()) as u64)
}

/// The bytes that the snapshots and checkpoints of a whole run take at most, or with one grid throughout.
pub(crate) fn disk_needed(case: &Case, inventory: Option<Inventory>) -> u64 {
    let intervals = case.output.every.map_or(1.0, |every| (case.time.end / every - 1e-9).ceil().max(1.0));
    // Two checkpoints stay until a third is whole.
    let checkpoints = if case.output.checkpoint_seconds.is_some() { 3.0 } else { 0.0 };
    ((1.0 + intervals + checkpoints) * (content_bytes(case, inventory) as f64 + METADATA_BYTES as f64)) as u64
}

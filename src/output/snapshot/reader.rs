//! Reading a snapshot, and telling a whole one from a damaged one.

use std::fs::File;
use std::io::ErrorKind;
use std::path::Path;

use hdf5::types::VarLenUnicode;

use super::covered::fill_covered;
use super::patch_reader::StoredPatches;
use super::source::{Fault, Source};
use super::{FORMAT_VERSIONS, Position, RANGES, RESIDUAL, outlets};
use crate::case::Case;
use crate::equations::Memory;
use crate::grid::{Block, Field};
use crate::output::disk::{cannot, cannot_use};
use crate::output::hyperslab::{Element, Hyperslab};
use crate::output::xdmf::Frame;
use crate::output::{Layout, seal};
use crate::parallel::{Comm, Team};
use crate::solver::{Ranges, Residual};
use crate::{Error, Result};

/// An open snapshot. Each rank reads on its own, so any rank may fail on its own.
pub(crate) struct Snapshot {
    pub case: Case,
    pub position: Position,
    pub residual: Option<Residual>,
    /// Of an adaptive run.
    pub patches: Option<StoredPatches>,
    source: Source,
}

/// What the checksums say about a file.
pub(crate) enum Verdict {
    Whole,
    Damaged(String),
}

impl Snapshot {
    /// Checks the metadata and the format's version, but not the arrays' checksums.
    pub fn open(path: &Path) -> Result<Self> {
        let source = Source::open(path)?;
        let text: VarLenUnicode = source.attribute("case")?;
        let case = Case::stored(&text).map_err(|error| source.flaw(&format!("its case: {error}")))?;
        let position = Position {
            time: source.attribute("time")?,
            step: source.attribute("step")?,
            troubled_sum: source.attribute("troubled_sum_percent")?,
            troubled_max: source.attribute("troubled_max_percent")?,
            cells_sum: case.adapt.map_or(Ok(0.0), |_| source.attribute("patches/cells_sum_percent"))?,
        };
        let patches = case
            .adapt
            .map(|adapt| StoredPatches::read(&source, &case, adapt.levels(&case.grid)))
            .transpose()?;
        let residual = match case.time.steady {
            Some(_) => Some(Residual {
                largest: source.attribute(RESIDUAL[0])?,
                share: source.attribute(RESIDUAL[1])?,
            }),
            None => None,
        };
        Ok(Self { case, position, residual, patches, source })
    }

    /// What a series needs to know of the file in a folder, which is quicker to get. The inner error
    /// is for a file that could be read, and is no snapshot for this release.
    pub fn frame(folder: &Path, file: String) -> Result<Result<Frame>> {
        let read = |source: Source| {
            let length = |name| {
                source
                    .hdf5
                    .dataset(name)
                    .map(|it| it.shape().first().copied().unwrap_or(0))
                    .map_err(|cause| source.fault(cause))
            };
            let is_uniform = source.attribute::<u32>("format_version")? == FORMAT_VERSIONS[0];
            let mesh = if is_uniform { None } else { Some([length("mesh/nodes")?, length("mesh/parts")?]) };
            Ok((source.attribute("time")?, mesh))
        };
        match Source::open(&folder.join(&file)).and_then(read) {
            Ok((time, mesh)) => Ok(Ok(Frame { time, file, mesh })),
            Err(Fault::Content(error)) => Ok(Err(error)),
            Err(Fault::Access(error)) => Err(error),
        }
    }

    /// Collective. Checks every byte of a file. A newer format or a failed read is an error, not damage.
    pub fn verify(comm: &Comm, path: &Path) -> Result<Verdict> {
        let file = comm.agree(File::open(path).map_err(cannot_use("read", path)))?;
        let sealed = comm.agree(match seal::read(&file) {
            Err(error) if error.kind() != ErrorKind::InvalidData => Err(cannot("read", path)(error)),
            sealed => Ok(sealed),
        })?;
        if sealed.is_ok() {
            comm.agree(Source::refuse_newer(path, &file))?;
        }
        let arrays = match sealed {
            Ok(Some(arrays)) => Ok(arrays),
            Ok(None) => Err("it was truncated or rewritten, and its checksums are gone".into()),
            Err(damage) => Err(damage.to_string()),
        };
        let damage = match comm.agree(arrays.map_err(Error::Failed)) {
            Ok(arrays) if seal::arrays_match(comm, path, &file, &arrays)? => return Ok(Verdict::Whole),
            Ok(_) => "its data do not match their checksum".into(),
            Err(damage) => damage.to_string(),
        };
        Ok(Verdict::Damaged(damage))
    }

    /// The state on any rectangle of the finest grid, as `[j][i][variable][y point][x point]`. See [`fill_covered`].
    pub fn read_state(&self, cells: &Block, values: &mut [f64]) -> Result<()> {
        match &self.patches {
            Some(patches) => patches.read_state(self, cells, values)?,
            None => self.read_cells("state", &Layout::new(&self.case).state_shape(), cells, values)?,
        }
        fill_covered(&self.case, values);
        Ok(())
    }

    /// The flags there, as `[j][i]`.
    pub fn read_troubled(&self, cells: &Block, flags: &mut [u8]) -> Result<()> {
        if let Some(patches) = &self.patches {
            return patches.read_troubled(self, cells, flags);
        }
        self.read_cells("troubled", &Layout::new(&self.case).file_order(self.case.grid.cells), cells, flags)
    }

    /// What a block's points on a side remember. They stay as they are if no outlet there could.
    pub fn read_memories(
        &self,
        block: &Block,
        axis: usize,
        side: usize,
        memories: &mut [Memory],
    ) -> Result<()> {
        if !self.case.has_memory() || self.case.grid.periodic[axis] {
            return Ok(());
        }
        let layout = Layout::new(&self.case);
        let first = outlets::first_row(&layout, block, axis, side);
        let (shape, count) = (outlets::shape(&layout), memories.len());
        self.read_box(outlets::DATASET, &shape, [&[first], &[count]], memories.as_flattened_mut())
    }

    /// Those of all points, at `2 * axis + side`.
    pub fn all_memories(&self) -> Result<[Vec<Memory>; 4]> {
        let (layout, whole) = (Layout::new(&self.case), Block { start: [0; 2], cells: self.case.grid.cells });
        let mut all: [_; 4] = std::array::from_fn(|edge| {
            vec![[f64::NAN; 2]; whole.cells[1 - edge / 2] * layout.points[1 - edge / 2]]
        });
        outlets::sides(&layout)
            .try_for_each(|(axis, side)| self.read_memories(&whole, axis, side, &mut all[2 * axis + side]))?;
        Ok(all)
    }

    /// `None` if the file does not have them.
    pub fn ranges(&self) -> Result<Option<Ranges>> {
        if !self.source.hdf5.link_exists(RANGES) {
            return Ok(None);
        }
        let values = self.source.hdf5.dataset(RANGES).and_then(|dataset| dataset.read_raw::<f64>());
        let mut ranges = Ranges::EMPTY;
        for (range, &[lowest, highest]) in
            ranges.0.iter_mut().zip(values.map_err(|cause| self.source.fault(cause))?.as_chunks().0)
        {
            *range = [0.0 - lowest, highest];
        }
        Ok(Some(ranges))
    }

    /// `/levels/energy`, as `[variable][y band][x band]`.
    pub fn level_energy(&self) -> Result<Vec<f64>> {
        let values = self.source.hdf5.dataset("levels/energy").and_then(|dataset| dataset.read_raw());
        Ok(values.map_err(|cause| self.source.fault(cause))?)
    }

    /// Collective. Fills the rank's block of a field, with one slab of extra memory.
    pub fn read_field(&self, team: &Team, field: &mut Field) -> Result<()> {
        let (layout, mut values) = (Layout::new(&self.case), Vec::new());
        team.comm.agree(layout.slabs(team).iter().try_for_each(|slab| {
            values.resize(slab.cell_count() * layout.values_per_cell(), 0.0);
            self.read_state(slab, &mut values)?;
            for ([i, j], cell) in slab
                .indices()
                .map(|cell| team.block.place(cell))
                .zip(values.chunks_exact(layout.values_per_cell()))
            {
                field.write_cell(i, j, cell);
            }
            Ok(())
        }))
    }

    fn read_cells<T: Element>(
        &self,
        name: &str,
        shape: &[usize],
        cells: &Block,
        values: &mut [T],
    ) -> Result<()> {
        let layout = Layout::new(&self.case);
        self.read_box(name, shape, [&layout.file_order(cells.start), &layout.file_order(cells.cells)], values)
    }

    pub(super) fn read_box<T: Element>(
        &self,
        name: &str,
        shape: &[usize],
        [start, count]: [&[usize]; 2],
        values: &mut [T],
    ) -> Result<()> {
        let dataset = self.source.hdf5.dataset(name).map_err(|cause| self.source.fault(cause))?;
        if dataset.shape() != shape {
            let found = dataset.shape();
            return Err(self
                .source
                .flaw(&format!("/{name} has the shape {found:?}, and its case {shape:?}")));
        }
        let slab = Hyperslab::new(shape, start, count);
        Ok(slab.read(&dataset, values).map_err(|cause| self.source.fault(cause))?)
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::FileExt;

    use super::*;

    #[test]
    fn a_flipped_bit_in_any_byte_and_a_cut_anywhere_are_damage() {
        let bytes = &std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/format-1.h5")).unwrap();
        let copy = tempfile::NamedTempFile::new().unwrap();
        let is_whole = || matches!(Snapshot::verify(&Comm::serial(), copy.path()).unwrap(), Verdict::Whole);
        let file = copy.as_file();
        file.write_all_at(bytes, 0).unwrap();
        for (at, byte) in (0..).zip(bytes) {
            file.write_all_at(&[byte ^ (1 << (at % 8))], at).unwrap();
            assert!(!is_whole(), "byte {at}");
            file.write_all_at(&[*byte], at).unwrap();
        }
        assert!(is_whole());
        for length in (0..bytes.len() as u64).rev().step_by(7) {
            file.set_len(length).unwrap();
            assert!(!is_whole(), "{length} bytes");
        }
    }
}

//! Writing an HDF5 file on all ranks together, so that it appears whole or not at all.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::path::Path;
use std::sync::Arc;

use hdf5::dataset::{AllocTime, FillTime};
use hdf5::plist::group_create::LinkPhaseChange;
use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, H5Type};

use super::flusher::Flusher;
use super::hyperslab::{Element, Hyperslab};
use super::route::Route;
use super::target::Target;
use super::{checksum, disk, seal};
use crate::Result;
use crate::parallel::{Comm, Reduction};

/// More than HDF5 needs to describe a file with a few dozen arrays and attributes.
pub(super) const METADATA_BYTES: u64 = 32 << 10;
/// A group lists this many members in its own header. Any more go into a heap, which HDF5 lays out
/// differently with MPI and without.
const MOST_MEMBERS: u32 = 64;
/// Below this, flushing more than once costs more than it saves.
const LARGE_BYTES: u64 = 4 << 20;

/// A file being written. Every method is collective, and takes the same names, shapes and
/// attribute values on all ranks.
///
/// After a failed write HDF5 can neither go on nor close the file, so from there on a failure is
/// reported and ends the job.
pub(crate) struct NewFile<'a> {
    comm: &'a Comm,
    target: Arc<Target>,
    route: Route,
    /// On the ranks that write for themselves.
    hdf5: Option<hdf5::File>,
    /// On rank 0, for a large file.
    flusher: Option<Flusher>,
    /// With this rank's shares of the checksums.
    arrays: RefCell<Vec<seal::Entry>>,
}

/// An array in a [`NewFile`]. Each element must be written exactly once.
pub(crate) struct Array<'a, T> {
    file: &'a NewFile<'a>,
    dataset: Option<Dataset>,
    shape: Vec<usize>,
    entry: usize,
    element: PhantomData<T>,
}

impl<'a> NewFile<'a> {
    /// Collective. Lets `fill` write the file under another name, and replaces `path` once all is
    /// on disk. `bytes` is the size of all arrays and texts. Returns the file's length on rank 0.
    ///
    /// `fill` must fail on all ranks or on none.
    pub fn write(
        comm: &'a Comm,
        path: &Path,
        bytes: u64,
        fill: impl FnOnce(&Self) -> Result<()>,
    ) -> Result<u64> {
        let target = Target::create(comm, path, bytes + METADATA_BYTES)?;
        let (hdf5, route) = target.or_abort(target.create_hdf5(comm));
        if comm.is_root() {
            // A full disk is best found before MPI-IO meets it. Creating the file emptied it, so the
            // space cannot be claimed any earlier.
            disk::reserve(&target.file, bytes + METADATA_BYTES).unwrap_or_else(|cause| target.give_up(cause));
        }
        comm.barrier();
        let start_flusher = || Flusher::start(&target.file).unwrap_or_else(|cause| target.give_up(cause));
        let flusher = (comm.is_root() && bytes > LARGE_BYTES).then(start_flusher);
        let file = Self { comm, target, route, hdf5, flusher, arrays: RefCell::default() };
        let filled = fill(&file);
        let arrays = file.add_up_checksums();
        let Self { target, hdf5, flusher, .. } = file;
        target.or_abort(hdf5.map_or(Ok(()), hdf5::File::close));
        flusher.map_or(Ok(()), Flusher::finish).unwrap_or_else(|cause| target.give_up(cause));
        filled.and_then(|()| target.publish(comm, route, arrays)).inspect_err(|_| drop(target.discard()))
    }

    /// A name such as `group/name` attaches the attribute to a group or array that exists.
    ///
    /// Beyond eight attributes of one owner, or eight members of the root, HDF5 lays a file out
    /// differently with MPI and without.
    pub fn attribute<T: H5Type>(&self, name: &str, value: T) {
        let Some(hdf5) = &self.hdf5 else { return };
        let (owner, name) = name.rsplit_once('/').unwrap_or(("/", name));
        let attach = |owner: &hdf5::Location| owner.new_attr::<T>().create(name)?.write_scalar(&value);
        self.target.or_abort(match hdf5.group(owner) {
            Ok(group) => attach(&group),
            Err(_) => hdf5.dataset(owner).and_then(|dataset| attach(&dataset)),
        });
    }

    /// An attribute that holds text.
    pub fn text(&self, name: &str, text: &str) {
        let text = text.parse::<VarLenUnicode>().map_err(|cause| cause.to_string().into());
        self.attribute(name, self.target.or_abort(text));
    }

    /// A contiguous array. A group in its name is made if need be.
    pub fn array<T: Element>(&self, name: &str, shape: &[usize]) -> Array<'_, T> {
        let create = |hdf5| self.target.or_abort(create_dataset::<T>(hdf5, name, shape));
        let dataset = self.hdf5.as_ref().map(create);
        let mut arrays = self.arrays.borrow_mut();
        arrays.push(seal::Entry {
            // An array without elements has no place in the file.
            offset: dataset.as_ref().and_then(Dataset::offset).unwrap_or(0),
            elements: shape.iter().product::<usize>() as u64,
            width: size_of::<T>() as u64,
            checksum: 0,
        });
        Array { file: self, dataset, shape: shape.to_vec(), entry: arrays.len() - 1, element: PhantomData }
    }

    /// A small array, with the values of rank 0.
    pub fn table<T: Element>(&self, name: &str, shape: &[usize], values: &[T]) {
        let array = self.array(name, shape);
        if self.comm.is_root() { array.write(&[], &[], values) } else { array.write_nothing() }
    }

    /// Lets the disk work while the next values are computed.
    pub fn start_flush(&self) {
        if let Some(flusher) = &self.flusher {
            flusher.nudge();
        }
    }

    fn add_up_checksums(&self) -> Vec<seal::Entry> {
        let arrays = self.arrays.take();
        let mut sums: Vec<_> = arrays.iter().map(|array| array.checksum).collect();
        self.comm.reduce(&mut sums, Reduction::Sum);
        self.attribute("checksum", sums.iter().copied().fold(0, u64::wrapping_add));
        arrays.into_iter().zip(sums).map(|(array, checksum)| seal::Entry { checksum, ..array }).collect()
    }
}

fn create_dataset<T: Element>(file: &hdf5::File, name: &str, shape: &[usize]) -> hdf5::Result<Dataset> {
    let group = name.trim_start_matches('/').rsplit_once('/').map(|(group, _)| group);
    if let Some(group) = group.filter(|group| !file.link_exists(group)) {
        // Without time stamps, the same solution gives the same bytes.
        let links = LinkPhaseChange { max_compact: MOST_MEMBERS, min_dense: MOST_MEMBERS };
        file.create_group_builder()
            .with_gcpl(|list| list.obj_track_times(false).link_phase_change(links))
            .create(group)?;
    }
    let builder = file.new_dataset::<T>().no_chunk().obj_track_times(false);
    builder.alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never).shape(shape).create(name)
}

impl<T: Element> Array<'_, T> {
    /// Collective. Writes this rank's box, which may be empty. `start` and `count` give its first
    /// axes, and the others are taken whole.
    pub fn write(&self, start: &[usize], count: &[usize], values: &[T]) {
        let slab = Hyperslab::new(&self.shape, start, count);
        if !values.is_empty() {
            let sum = &mut self.file.arrays.borrow_mut()[self.entry].checksum;
            let (length, firsts) = slab.runs(&self.shape);
            for (run, first) in values.chunks(length).zip(firsts) {
                *sum = sum.wrapping_add(checksum::share(
                    bytemuck::cast_slice(run),
                    size_of::<T>(),
                    first as u64,
                ));
            }
        }
        if !self.shape.contains(&0) {
            let NewFile { comm, target, route, .. } = self.file;
            target.or_abort(route.write(comm, self.dataset.as_ref(), &slab, values));
        }
    }

    /// Joins the other ranks' [`Self::write`].
    pub fn write_nothing(&self) {
        self.write(&[0], &[0], &[]);
    }
}

//! Moving a box of an array between memory and an HDF5 dataset.

use std::ops::Range;

use hdf5::plist::PropertyList;
use hdf5::{Dataset, Dataspace, Datatype, H5Type, h5check};
use hdf5_sys::h5d::{H5Dread, H5Dwrite};
use hdf5_sys::h5p::{H5FD_mpio_xfer_t, H5P_DEFAULT, H5Pset_dxpl_mpio};
use hdf5_sys::h5s::H5Sselect_none;

/// A number that an array can hold.
pub(crate) trait Element: H5Type + bytemuck::Pod {}
impl<T: H5Type + bytemuck::Pod> Element for T {}

/// A box in an array. Axes beyond those given are taken whole.
#[derive(Clone, Debug)]
pub(super) struct Hyperslab {
    start: Vec<usize>,
    count: Vec<usize>,
}

impl Hyperslab {
    pub fn new(shape: &[usize], start: &[usize], count: &[usize]) -> Self {
        let rest = &shape[count.len()..];
        Self { start: [start, &vec![0; rest.len()]].concat(), count: [count, rest].concat() }
    }

    pub fn len(&self) -> usize {
        self.count.iter().product()
    }

    /// The box as a message to another rank.
    pub fn words(&self) -> Vec<usize> {
        [&self.start[..], &self.count].concat()
    }

    pub fn from_words(words: &[usize]) -> Self {
        let (start, count) = words.split_at(words.len() / 2);
        Self { start: start.into(), count: count.into() }
    }

    /// Cuts the array into bands of whole rows, of at most `elements` if a row allows. Gives this
    /// box's part of each band, which may be empty, and where that lies in the box's values.
    pub fn bands(&self, shape: &[usize], elements: usize) -> impl Iterator<Item = (Self, Range<usize>)> {
        let axis = shape.iter().position(|&length| length > 1).unwrap_or(0);
        let rows = (elements / shape[axis + 1..].iter().product::<usize>()).max(1);
        let (first, count) = (self.start[axis], self.count[axis]);
        let per_row = self.len() / count.max(1);
        (0..shape[axis]).step_by(rows).map(move |row| {
            let [from, to] = [row, row + rows].map(|row| row.clamp(first, first + count));
            let mut band = self.clone();
            (band.start[axis], band.count[axis]) = (from, to - from);
            (band, (from - first) * per_row..(to - first) * per_row)
        })
    }

    /// The length of the runs of elements that are consecutive in the array, and the row-major
    /// index at which each starts. The box must not be empty.
    pub fn runs<'a>(&'a self, shape: &'a [usize]) -> (usize, impl Iterator<Item = usize> + 'a) {
        let cut = (0..shape.len()).rfind(|&axis| self.count[axis] < shape[axis]).unwrap_or(0);
        let length: usize = self.count[cut..].iter().product();
        let first = move |mut run: usize| {
            let (mut index, mut stride) = (0, 1);
            for axis in (0..shape.len()).rev() {
                let along = if axis < cut { self.count[axis] } else { 1 };
                index += (self.start[axis] + run % along) * stride;
                (run, stride) = (run / along, stride * shape[axis]);
            }
            index
        };
        (length, (0..self.len() / length).map(first))
    }

    /// The selections in memory and in the file, for a buffer of `length` elements.
    fn spaces(&self, dataset: &Dataset, length: usize) -> hdf5::Result<[Dataspace; 2]> {
        assert_eq!(length, self.len(), "the buffer has the size of the box");
        let (memory, file) = (Dataspace::try_new(&self.count[..])?, dataset.space()?);
        if length == 0 {
            // SAFETY: the handle is alive, and the library's lock is held.
            hdf5::sync::sync(|| h5check(unsafe { H5Sselect_none(file.id()) }))?;
            return Ok([memory, file]);
        }
        let ranges = self.start.iter().zip(&self.count).map(|(&start, count)| (start..start + count).into());
        Ok([memory, file.select(hdf5::Hyperslab::from(ranges.collect::<Vec<_>>()))?])
    }

    /// With `collective`, every rank that has the file open must call this, if only with an empty box.
    pub fn write<T: Element>(&self, dataset: &Dataset, values: &[T], collective: bool) -> hdf5::Result<()> {
        let ([memory, file], kind) = (self.spaces(dataset, values.len())?, Datatype::from_type::<T>()?);
        let transfer = transfer_list(collective)?;
        let buffer = values.as_ptr().cast();
        // SAFETY: the handles are alive, the lock is held, and `values` has as many elements of
        // type `kind` as `memory` selects.
        let write =
            || unsafe { H5Dwrite(dataset.id(), kind.id(), memory.id(), file.id(), transfer.id(), buffer) };
        hdf5::sync::sync(|| h5check(write())).map(drop)
    }

    pub fn read<T: Element>(&self, dataset: &Dataset, values: &mut [T]) -> hdf5::Result<()> {
        let ([memory, file], kind) = (self.spaces(dataset, values.len())?, Datatype::from_type::<T>()?);
        let buffer = values.as_mut_ptr().cast();
        // SAFETY: as for `write`, and any bits are a valid `T`.
        let read =
            || unsafe { H5Dread(dataset.id(), kind.id(), memory.id(), file.id(), H5P_DEFAULT, buffer) };
        hdf5::sync::sync(|| h5check(read())).map(drop)
    }
}

fn transfer_list(collective: bool) -> hdf5::Result<PropertyList> {
    use H5FD_mpio_xfer_t::{H5FD_MPIO_COLLECTIVE, H5FD_MPIO_INDEPENDENT};
    let mode = if collective { H5FD_MPIO_COLLECTIVE } else { H5FD_MPIO_INDEPENDENT };
    // SAFETY: the lock is held, so the library is open and its class is valid; the new list has
    // no other owner.
    hdf5::sync::sync(|| unsafe {
        let id = h5check(hdf5_sys::h5p::H5Pcreate(*hdf5_sys::h5p::H5P_CLS_DATASET_XFER))?;
        let list: PropertyList = hdf5::from_id(id)?;
        h5check(H5Pset_dxpl_mpio(id, mode)).map(|_| list)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bands_share_out_the_box_and_are_as_many_for_any_box() {
        let shape = [1, 7, 5];
        let bands = |start: &[usize], count: &[usize], elements| {
            let slab = Hyperslab::new(&shape, start, count);
            let describe = |(band, range): (Hyperslab, Range<usize>)| {
                assert_eq!(band.len(), range.len());
                (!range.is_empty()).then(|| (band.start[1], range))
            };
            slab.bands(&shape, elements).map(describe).collect::<Vec<_>>()
        };
        assert_eq!(bands(&[0, 2, 1], &[1, 3, 2], 17), [Some((2, 0..2)), Some((3, 2..6)), None]);
        assert_eq!(bands(&[0], &[0], 17), [None, None, None]);
        assert_eq!(bands(&[], &[], 35), [Some((0, 0..35))]);
        assert_eq!(bands(&[], &[], 1).len(), 7);
    }

    #[test]
    fn runs_cover_the_box_in_order() {
        let shape = [4, 5, 3];
        let runs = |start: &[usize], count: &[usize]| {
            let slab = Hyperslab::new(&shape, start, count);
            let (length, firsts) = slab.runs(&shape);
            (length, firsts.collect::<Vec<_>>())
        };
        assert_eq!(runs(&[], &[]), (60, vec![0]));
        assert_eq!(runs(&[1], &[2]), (30, vec![15]));
        assert_eq!(runs(&[1, 2], &[2, 2]), (6, vec![21, 36]));
        assert_eq!(runs(&[2, 3, 1], &[2, 2, 1]), (1, vec![40, 43, 55, 58]));
    }
}

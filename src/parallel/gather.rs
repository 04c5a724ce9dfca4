//! Gathering within a group of ranks.

use mpi::datatype::{Equivalence, PartitionMut};
use mpi::traits::CommunicatorCollectives;

use super::Comm;

impl Comm {
    /// Gives every rank the values of all ranks in their order. Rank r has `counts[r]` of them.
    pub fn gather_all<T: Equivalence + Copy + Default>(
        &self,
        own: &[T],
        counts: impl Iterator<Item = usize>,
    ) -> Vec<T> {
        let Some(comm) = &self.0 else { return own.to_vec() };
        let (mut sizes, mut starts, mut total) = (Vec::new(), Vec::new(), 0);
        let narrow = |count: usize| i32::try_from(count).expect("a gather fits MPI's 32-bit counts");
        for count in counts {
            sizes.push(narrow(count));
            starts.push(narrow(total));
            total += count;
        }
        let mut all = vec![T::default(); total];
        // An empty vector points at a small address, which Open MPI may take for MPI_IN_PLACE.
        let spare = [T::default()];
        let own = if own.is_empty() { &spare[..0] } else { own };
        comm.all_gather_varcount_into(own, &mut PartitionMut::new(&mut all[..], sizes, starts));
        all
    }

    /// The same where each rank knows only its own count.
    pub fn gather_any(&self, own: &[u64]) -> Vec<u64> {
        let counts = self.gather_all(&[own.len() as u64], std::iter::repeat_n(1, self.size()));
        self.gather_all(own, counts.into_iter().map(|count| count as usize))
    }
}

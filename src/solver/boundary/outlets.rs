//! What non-reflecting outlets and reservoirs remember of the gas beside them.

use super::conditions::{Boundaries, Edge, FORGOTTEN};
use crate::Result;
use crate::equations::Memory;
use crate::grid::Outer;
use crate::parallel::{Comm, Reduction};

/// An outlet's memory reaches back this many times what sound takes to cross the domain, which is
/// about where a channel settles soonest.
const CROSSINGS: f64 = 3.0;

impl Boundaries {
    /// Lets the outlets that absorb take in a step of `dt`, from what the last fill saw.
    pub fn remember(&mut self, dt: f64) {
        for Edge { axis, points, earlier, .. } in &mut self.edges {
            let length = self.case.grid.upper[*axis] - self.case.grid.lower[*axis];
            for (point, earlier) in points.iter_mut().zip(earlier) {
                *earlier = point.memory;
                let Some(opened) = point.opened.filter(|_| point.condition.absorbs()) else {
                    point.memory = FORGOTTEN;
                    continue;
                };
                let seen = self.case.equations.primitive(point.seen);
                let share =
                    -libm::expm1(-dt * self.case.equations.sound_speed(opened) / (CROSSINGS * length));
                let ([velocity, pressure], now) = (point.memory, [seen[1 + *axis], seen[self.case.energy()]]);
                // Across a wave the velocity is nearly linear in the pressure's logarithm.
                point.memory = if pressure > 0.0 && now[1] > 0.0 {
                    [velocity + share * (now[0] - velocity), pressure * libm::pow(now[1] / pressure, share)]
                } else {
                    now
                };
            }
        }
    }

    /// Takes [`Self::remember`] back.
    pub fn forget(&mut self) {
        for Edge { points, earlier, .. } in &mut self.edges {
            points.iter_mut().zip(earlier).for_each(|(point, earlier)| point.memory = *earlier);
        }
    }

    /// The memory of each of this block's points on a side, in ascending order.
    pub fn memories(&self, axis: usize, side: usize) -> Vec<Memory> {
        let edges = self.edges.iter().filter(|edge| (edge.axis, edge.side) == (axis, side));
        edges.flat_map(|edge| &edge.points).map(|point| point.memory).collect()
    }

    /// The inverse of that. `read` is given the axis and the side.
    pub fn recall(&mut self, read: impl Fn(usize, usize, &mut [Memory]) -> Result<()>) -> Result<()> {
        self.edges.iter_mut().try_for_each(|edge| read(edge.axis, edge.side, &mut edge.earlier))?;
        self.forget();
        Ok(())
    }

    /// Collective: the memories of all ranks, at each finest point of each side.
    pub fn all_memories(&self, comm: &Comm) -> [Vec<Memory>; 4] {
        std::array::from_fn(|index| {
            let mut bits = vec![[0_u64; 2]; self.case.grid.cells[1 - index / 2] * self.lines];
            for edge in self.edges.iter().filter(|edge| 2 * edge.axis + edge.side == index) {
                for (own, all) in finest_points(&edge.cells, self.lines)
                    .filter(|&(own, _)| edge.points[own].memory[1] > 0.0)
                {
                    bits[all] = edge.points[own].memory.map(f64::to_bits);
                }
            }
            comm.reduce(bits.as_flattened_mut(), Reduction::Sum);
            bits.into_iter()
                .map(|bits| if bits[1] == 0 { FORGOTTEN } else { bits.map(f64::from_bits) })
                .collect()
        })
    }

    /// The inverse of that.
    pub fn recall_all(&mut self, memories: &[Vec<Memory>; 4]) {
        for Edge { axis, side, cells, earlier, .. } in &mut self.edges {
            finest_points(cells, self.lines)
                .for_each(|(own, all)| earlier[own] = memories[2 * *axis + *side][all]);
        }
        self.forget();
    }
}

/// The number of each point of a finest cell among those of `cells`, and along the whole side.
fn finest_points(cells: &[Outer], lines: usize) -> impl Iterator<Item = (usize, usize)> {
    let finest = cells.iter().enumerate().filter(|(_, cell)| cell.halvings == 0);
    finest
        .flat_map(move |(n, cell)| (0..lines).map(move |line| (n * lines + line, cell.along * lines + line)))
}

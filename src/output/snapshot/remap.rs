//! Projecting a snapshot onto any uniform grid on its domain, which keeps the totals.
//!
//! A cell is troubled if it overlaps one that was. With subcells it then gets their means, so that a shock does not ring.

use super::Snapshot;
use crate::Result;
use crate::basis::{Basis, MAX_POINTS, Matrix, gauss};
use crate::grid::{Block, Field};
use crate::output::Layout;

/// Where an old cell and a new one overlap along an axis.
struct Overlap {
    old: usize,
    new: usize,
    /// From the old values to their share of the new, `[old is cut][new is cut]`.
    weights: [[Matrix; 2]; 2],
}

/// Those of one new cell, for grids of `counts` old and new cells.
fn overlaps(basis: &Basis, counts: [usize; 2], new: usize) -> impl Iterator<Item = Overlap> {
    let ([olds, news], rule) = (counts.map(|count| count as u128), gauss(basis.points));
    (new as u128 * olds / news..((new as u128 + 1) * olds).div_ceil(news)).map(move |old| {
        // The old cell's ends, where the new one is [−1, 1].
        let [low, high] = [old, old + 1].map(|end| {
            2.0 * ((end * news) as i128 - (new as u128 * olds) as i128) as f64 / olds as f64 - 1.0
        });
        let edges = (0..basis.points).map(|subcell| basis.subcell_edge(subcell)).chain([1.0]);
        let mut cuts: Vec<_> = edges
            .flat_map(|xi| [xi, low + 0.5 * (xi + 1.0) * (high - low)])
            .map(|xi| xi.clamp(low.max(-1.0), high.min(1.0)))
            .collect();
        cuts.sort_by(f64::total_cmp);
        let mut weights = [[Matrix::default(); 2]; 2];
        for (ends, &(node, weight)) in
            cuts.windows(2).flat_map(|ends| rule.iter().map(move |point| (ends, point)))
        {
            let (xi, weight) =
                (ends[0] + 0.5 * (node + 1.0) * (ends[1] - ends[0]), 0.5 * weight * (ends[1] - ends[0]));
            let [from, to] = [2.0 * (xi - low) / (high - low) - 1.0, xi]
                .map(|xi| [basis.interpolation(xi), basis.subcell_at(xi)]);
            for (form, matrix) in weights.as_flattened_mut().iter_mut().enumerate() {
                for (q, p) in (0..basis.points).flat_map(|q| (0..basis.points).map(move |p| (q, p))) {
                    matrix[q][p] += weight * to[form % 2][q] * from[form / 2][p] / basis.weights[q];
                }
            }
        }
        Overlap { old: old as usize, new, weights }
    })
}

impl Snapshot {
    /// Fills a block of a grid of `cells`, holding one row of the snapshot at a time.
    pub fn remap(&self, cells: [usize; 2], block: &Block, field: &mut Field, flags: &mut [u8]) -> Result<()> {
        let (case, layout, basis) =
            (&self.case, Layout::new(&self.case), Basis::new(self.case.scheme.degree));
        let (per_cell, [n, lines]) = (layout.values_per_cell(), layout.points);
        let mender = case.mender();
        let columns = block.start[0]..block.start[0] + block.cells[0];
        let across: Vec<_> =
            columns.flat_map(|i| overlaps(&basis, [case.grid.cells[0], cells[0]], i)).collect();
        let (first, width) = (across[0].old, across[across.len() - 1].old + 1 - across[0].old);
        let (mut old, mut old_flags, mut new) =
            (vec![0.0; width * per_cell], vec![0; width], vec![0.0; block.cells[0] * per_cell]);
        let basis_up = if lines == 1 { Basis::new(0) } else { basis.clone() };
        for (j, flags) in flags.chunks_exact_mut(block.cells[0]).enumerate() {
            let up: Vec<_> =
                overlaps(&basis_up, [case.grid.cells[1], cells[1]], block.start[1] + j).collect();
            let row = |overlap: &Overlap| Block { start: [first, overlap.old], cells: [width, 1] };
            for up in &up {
                self.read_troubled(&row(up), &mut old_flags)?;
                across.iter().for_each(|it| flags[it.new - block.start[0]] |= old_flags[it.old - first]);
            }
            new.fill(0.0);
            for up in &up {
                self.read_troubled(&row(up), &mut old_flags)?;
                self.read_state(&row(up), &mut old)?;
                for across in &across {
                    let (from, to) = (across.old - first, across.new - block.start[0]);
                    let [was_cut, is_cut] =
                        [old_flags[from], flags[to]].map(|flags| usize::from(case.scheme.is_cut(flags)));
                    let [along_x, along_y] = [across, up].map(|it| &it.weights[was_cut][is_cut]);
                    let planes = old[from * per_cell..]
                        .chunks_exact(n * lines)
                        .zip(new[to * per_cell..][..per_cell].chunks_exact_mut(n * lines));
                    for (old, new) in planes {
                        for (r, line) in old.chunks_exact(n).enumerate() {
                            let line: [f64; MAX_POINTS] = along_x.map(|weights| {
                                line.iter().zip(weights).map(|(value, weight)| value * weight).sum()
                            });
                            new.iter_mut()
                                .enumerate()
                                .for_each(|(point, value)| *value += along_y[point / n][r] * line[point % n]);
                        }
                    }
                }
            }
            for (i, cell) in new.chunks_exact_mut(per_cell).enumerate() {
                if !case.scheme.is_cut(flags[i]) {
                    mender.mend(cell);
                }
                field.write_cell(i as isize, j as isize, cell);
            }
        }
        Ok(())
    }
}

//! The filters h on values at the Gauss points: from a cell to its children, and back.
//!
//! Both ways conserve, keep a constant to the last bit, and round mirror images alike.

use std::array::from_fn;

use crate::basis::{Basis, Matrix};

/// One variable of a cell.
type Nodal<const X: usize, const Y: usize> = [[f64; X]; Y];
type Filter = fn(&Halving, &[f64], &mut [f64]);

/// Cells are `[variable][y point][x point]`, and children follow each other along x first.
#[derive(Clone)]
pub(crate) struct Halving {
    /// From a line's values to those on its lower half.
    pub down: Matrix,
    /// From those to their share of the projection onto the whole line.
    pub up: Matrix,
    /// 2 or 4.
    pub children: usize,
    filters: [Filter; 2],
}

impl Halving {
    pub fn new(basis: &Basis, dimensions: usize) -> Self {
        let down: Matrix = from_fn(|p| basis.interpolation(0.5 * (basis.nodes[p] - 1.0)));
        let up = from_fn(|q| basis.row(|p| 0.5 * basis.weights[p] * down[p][q] / basis.weights[q]));
        let filters = match (basis.points, dimensions) {
            (1, _) => Self::filters::<1, 1>(),
            (2, 1) => Self::filters::<2, 1>(),
            (3, 1) => Self::filters::<3, 1>(),
            (4, 1) => Self::filters::<4, 1>(),
            (_, 1) => Self::filters::<5, 1>(),
            (2, _) => Self::filters::<2, 2>(),
            (3, _) => Self::filters::<3, 3>(),
            (4, _) => Self::filters::<4, 4>(),
            _ => Self::filters::<5, 5>(),
        };
        Self { down, up, children: 1 << dimensions, filters }
    }

    pub fn split(&self, parent: &[f64], children: &mut [f64]) {
        self.filters[0](self, parent, children);
    }

    pub fn merge(&self, children: &[f64], parent: &mut [f64]) {
        self.filters[1](self, children, parent);
    }

    fn filters<const X: usize, const Y: usize>() -> [Filter; 2] {
        [Self::split_with::<X, Y>, Self::merge_with::<X, Y>]
    }

    fn split_with<const X: usize, const Y: usize>(&self, parent: &[f64], children: &mut [f64]) {
        let (parent, children) = (
            parent.as_chunks::<X>().0.as_chunks::<Y>().0,
            children.as_chunks_mut::<X>().0.as_chunks_mut::<Y>().0,
        );
        for (child, planes) in children.chunks_exact_mut(parent.len()).enumerate() {
            for (plane, whole) in planes.iter_mut().zip(parent) {
                let whole = mirrored(whole, child);
                let change = applied(&self.down, &whole, whole[0][0]);
                *plane = mirrored(&change.map(|line| line.map(|change| whole[0][0] + change)), child);
            }
        }
    }

    fn merge_with<const X: usize, const Y: usize>(&self, children: &[f64], parent: &mut [f64]) {
        let (parent, children) = (
            parent.as_chunks_mut::<X>().0.as_chunks_mut::<Y>().0,
            children.as_chunks::<X>().0.as_chunks::<Y>().0,
        );
        // Where there are no points along y, each child counts twice or has not been halved along it.
        let (variables, weight) = (parent.len(), if Y == 1 { 0.5 } else { 1.0 });
        let sum = |[a, b, c, d]: [f64; 4]| (a + d) + (b + c);
        for (v, plane) in parent.iter_mut().enumerate() {
            let parts: [_; 4] =
                from_fn(|child| mirrored(&children[child % self.children * variables + v], child));
            let base = 0.25 * sum(parts.map(|part| part[Y - 1][X - 1]));
            let shares: [_; 4] = from_fn(|child| mirrored(&applied(&self.up, &parts[child], base), child));
            *plane = from_fn(|q| from_fn(|p| base + weight * sum(shares.map(|part| part[q][p]))));
        }
    }
}

/// Turned so that a child lies in the lower left corner, or back.
#[inline(always)]
fn mirrored<const X: usize, const Y: usize>(plane: &Nodal<X, Y>, child: usize) -> Nodal<X, Y> {
    let mut plane = *plane;
    if child & 1 != 0 {
        plane.iter_mut().for_each(|line| line.reverse());
    }
    if child & 2 != 0 {
        plane.reverse();
    }
    plane
}

/// A matrix applied along each axis to the differences from `base`. Neither axis comes first.
#[inline(always)]
fn applied<const X: usize, const Y: usize>(matrix: &Matrix, plane: &Nodal<X, Y>, base: f64) -> Nodal<X, Y> {
    let along_x = |plane: &Nodal<X, Y>| -> Nodal<X, Y> {
        plane.map(|line| from_fn(|p| (0..X).map(|r| matrix[p][r] * line[r]).sum()))
    };
    let along_y = |plane: &Nodal<X, Y>| -> Nodal<X, Y> {
        from_fn(|q| from_fn(|p| (0..Y).map(|r| matrix[q][r] * plane[r][p]).sum()))
    };
    let plane = plane.map(|line| line.map(|value| value - base));
    if Y == 1 {
        return along_x(&plane);
    }
    let both = [along_y(&along_x(&plane)), along_x(&along_y(&plane))];
    from_fn(|q| from_fn(|p| 0.5 * (both[0][q][p] + both[1][q][p])))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basis::MAX_POINTS;

    #[test]
    fn a_polynomial_is_split_exactly_and_any_children_keep_their_total() {
        for (basis, dimensions) in
            (0..MAX_POINTS).flat_map(|degree| [1, 2].map(|it| (Basis::new(degree), it)))
        {
            let (halving, n) = (Halving::new(&basis, dimensions), basis.points);
            let (points, power) = (n.pow(dimensions as u32), n as i32 - 1);
            let exact =
                |x: f64, y: f64| (x + 2.0).powi(power) * (1.5 - y).powi(power * (dimensions as i32 - 1));
            let parent: Vec<_> = (0..points).map(|p| exact(basis.nodes[p % n], basis.nodes[p / n])).collect();
            let (mut children, mut back) = (vec![0.0; halving.children * points], vec![0.0; points]);
            halving.split(&parent, &mut children);
            for (index, value) in children.iter().enumerate() {
                let at = |half: usize, p: usize| 0.5 * (basis.nodes[p] - 1.0) + half as f64;
                let (child, p) = (index / points, index % points);
                assert!((value - exact(at(child % 2, p % n), at(child / 2, p / n))).abs() < 1e-11);
            }
            halving.merge(&children, &mut back);
            assert!(back.iter().zip(&parent).all(|(a, b)| (a - b).abs() < 1e-11));

            children.iter_mut().enumerate().for_each(|(index, value)| *value = (index * index % 7) as f64);
            halving.merge(&children, &mut back);
            let weight = |p: usize| {
                basis.mean()[p % n] * if dimensions == 2 { basis.mean()[p % points / n] } else { 1.0 }
            };
            let total =
                |values: &[f64]| values.iter().enumerate().map(|(p, value)| weight(p) * value).sum::<f64>();
            assert!((total(&children) / halving.children as f64 - total(&back)).abs() < 1e-14);
        }
    }
}

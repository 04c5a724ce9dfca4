//! The parts of a subcell's edge that no body covers.

use super::lattice::{Lattice, Subcell};
use super::shape::{Point, Rectangle, Shapes};

/// A part of an edge that is shorter than this share of it is round-off.
const SHORTEST: f64 = 1e-13;
/// A body that covers neither end of a part is looked for down to 2⁻ᴴᴬᴸᵛᴵᴺᴳˢ of the edge, and in that many `PARTS` at once.
const HALVINGS: u32 = 40;
const PARTS: usize = 64;

/// It begins and ends at these shares of the way from the edge's inner end.
pub(super) type Opening = [f64; 2];

pub(super) struct Edge<'a> {
    shapes: &'a Shapes,
    /// The axis that it is normal to.
    axis: usize,
    ends: [f64; 2],
    /// The coordinates just to either side of it. It is covered where either is, so a wall that lies on it closes it.
    beside: [f64; 2],
    shortest: f64,
}

impl<'a> Edge<'a> {
    /// Both subcells that have an edge get the same. It is numbered `2 * axis + side`.
    pub fn new(shapes: &'a Shapes, lattice: &Lattice, subcell: Subcell, edge: usize) -> Self {
        let (axis, line, count) = (edge / 2, subcell[edge / 2] + edge % 2, lattice.count(edge / 2));
        let [below, above] = [-1.0, 1.0]
            .map(|sign| move |line: usize| lattice.line(axis, line) + sign * lattice.rounding[axis]);
        let beside = match line {
            _ if line % count > 0 => [below(line), above(line)],
            _ if lattice.grid.periodic[axis] => [below(count), above(0)],
            0 => [above(0); 2],
            _ => [below(count); 2],
        };
        let ends = lattice.ends(1 - axis, subcell[1 - axis]);
        Self {
            shapes,
            axis,
            ends,
            beside,
            shortest: SHORTEST.max(4.0 * lattice.rounding[1 - axis] / (ends[1] - ends[0]).abs()),
        }
    }

    fn point(&self, share: f64, side: usize) -> Point {
        let mut point = [self.beside[side]; 2];
        point[1 - self.axis] = self.ends[0] + share * (self.ends[1] - self.ends[0]);
        point
    }

    fn is_covered(&self, share: f64) -> bool {
        (0..2).any(|side| self.shapes.contains(self.point(share, side)))
    }

    /// Whether it is sure to be the same throughout a part.
    fn is_even(&self, [from, to]: Opening) -> bool {
        let rectangle = |side: usize| -> Rectangle {
            let [a, b] = [from, to].map(|share| self.point(share, side));
            [0, 1].map(|axis| [a[axis].min(b[axis]), a[axis].max(b[axis])])
        };
        let known = [0, 1].map(|side| self.shapes.cover(rectangle(side)));
        known.contains(&Some(true)) || known == [Some(false); 2]
    }

    /// In ascending order.
    pub fn openings(&self) -> Vec<Opening> {
        let ends = [0.0, 1.0].map(|share| (share, self.is_covered(share)));
        let (mut parts, mut changes) = (vec![ends], Vec::new());
        for halvings in 0..=f64::MANTISSA_DIGITS {
            let searches = halvings < HALVINGS && parts.len() <= PARTS;
            for [from, to] in std::mem::take(&mut parts) {
                let middle = 0.5 * (from.0 + to.0);
                if from.1 != to.1 && halvings == f64::MANTISSA_DIGITS {
                    changes.push(middle);
                } else if from.1 != to.1 || searches && !self.is_even([from.0, to.0]) {
                    let middle = (middle, self.is_covered(middle));
                    parts.extend([[from, middle], [middle, to]]);
                }
            }
        }
        let snapped = |share: f64| {
            if share < self.shortest {
                0.0
            } else if share > 1.0 - self.shortest {
                1.0
            } else {
                share
            }
        };
        let bounds: Vec<_> = (!ends[0].1)
            .then_some(0.0)
            .into_iter()
            .chain(changes)
            .chain((!ends[1].1).then_some(1.0))
            .map(snapped)
            .collect();
        bounds.as_chunks().0.iter().copied().filter(|[from, to]| to - from > self.shortest).collect()
    }
}

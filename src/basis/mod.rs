//! Orthonormal Legendre polynomials on [−1, 1], and the nodal basis at their Gauss points.

mod quadrature;

pub(crate) use quadrature::{gauss, inner_lobatto_points};

/// Gauss points per direction at the highest degree.
pub(crate) const MAX_POINTS: usize = 5;

/// Weights on a cell's points along one direction, padded with zeros.
pub(crate) type Row = [f64; MAX_POINTS];
/// A linear map along one direction, `[output][input]`, padded with zeros.
pub(crate) type Matrix = [Row; MAX_POINTS];

/// φ_l(x) = √(l + ½) P_l(x).
pub(crate) fn legendre(l: usize, x: f64) -> f64 {
    legendre_and_slope(l, x).0
}

/// φ_l(x) and φ_l′(x).
pub(crate) fn legendre_and_slope(l: usize, x: f64) -> (f64, f64) {
    let (mut previous, mut value, mut slope) = (0.0, 1.0, 0.0);
    for n in (0..l).map(|n| n as f64) {
        slope = (n + 1.0) * value + x * slope;
        (previous, value) = (value, ((2.0 * n + 1.0) * x * value - n * previous) / (n + 1.0));
    }
    let norm = (l as f64 + 0.5).sqrt();
    (norm * value, norm * slope)
}

/// The tensor product of a list with itself, along x first; in 1D the second entries are zero.
pub(crate) fn cell_points(along: &[f64], dimensions: usize) -> Vec<[f64; 2]> {
    let across = if dimensions == 2 { along } else { &[0.0] };
    across.iter().flat_map(|&y| along.iter().map(move |&x| [x, y])).collect()
}

/// The sum of the terms on a lattice, rounded alike if the lattice is mirrored or, when it is square, transposed.
#[inline]
pub(crate) fn symmetric_sum([nx, ny]: [usize; 2], term: impl Fn(usize, usize) -> f64) -> f64 {
    let images = |i: usize, j: usize| {
        let (right, top) = (nx - 1 - i, ny - 1 - j);
        let repeats = (1 + u8::from(i == right)) * (1 + u8::from(j == top));
        ((term(i, j) + term(right, top)) + (term(right, j) + term(i, top))) / f64::from(repeats)
    };
    let quarter = (0..ny.div_ceil(2)).flat_map(|j| (0..nx.div_ceil(2)).map(move |i| (i, j)));
    let terms = quarter.map(|(i, j)| match nx == ny && i != j {
        true if i < j => images(i, j) + images(j, i),
        true => 0.0,
        false => images(i, j),
    });
    terms.sum()
}

/// The polynomials of one degree, held as their values at the Gauss points.
#[derive(Clone, Debug)]
pub(crate) struct Basis {
    /// The degree plus one.
    pub points: usize,
    /// In ascending order.
    pub nodes: Row,
    /// These add up to 2.
    pub weights: Row,
    /// `[l][point]`: from values to the coefficients of φ_l.
    pub to_modal: Matrix,
    /// `[point][l]`: from coefficients to values.
    pub to_nodal: Matrix,
}

impl Basis {
    pub fn new(degree: usize) -> Self {
        let mut basis = Self {
            points: degree + 1,
            nodes: Row::default(),
            weights: Row::default(),
            to_modal: Matrix::default(),
            to_nodal: Matrix::default(),
        };
        for (p, (node, weight)) in gauss(degree + 1).into_iter().enumerate() {
            basis.nodes[p] = node;
            basis.weights[p] = weight;
            for l in 0..=degree {
                basis.to_nodal[p][l] = legendre(l, node);
                basis.to_modal[l][p] = weight * legendre(l, node);
            }
        }
        basis
    }

    /// The weights that give a polynomial's value at `x`, which may lie outside the cell.
    pub fn interpolation(&self, x: f64) -> Row {
        self.row(|p| {
            let others = (0..self.points).filter(|&q| q != p);
            others.map(|q| (x - self.nodes[q]) / (self.nodes[p] - self.nodes[q])).product()
        })
    }

    /// The weights that give a polynomial's mean over the cell.
    pub fn mean(&self) -> Row {
        self.weights.map(|weight| 0.5 * weight)
    }

    /// [`Self::interpolation`] to the centres of as many equal parts of the cell as it has points.
    pub fn to_centres(&self) -> Matrix {
        std::array::from_fn(|part| self.interpolation((2 * part + 1) as f64 / self.points as f64 - 1.0))
    }

    /// From the values to the coefficients in Bernstein's basis, between which the whole polynomial lies.
    pub fn to_control_points(&self) -> Matrix {
        let columns: [Row; MAX_POINTS] = std::array::from_fn(|p| {
            let others = (0..self.points).filter(|&q| q != p && p < self.points);
            // Lagrange's polynomial, one linear factor at a time.
            (1_u8..).zip(others).fold(self.row(|i| f64::from(i == 0)), |product, (degree, q)| {
                let [low, high] = [-1.0, 1.0].map(|x| (x - self.nodes[q]) / (self.nodes[p] - self.nodes[q]));
                self.row(|i| {
                    let share = i as f64 / f64::from(degree);
                    share * high * product[i.max(1) - 1] + (1.0 - share) * low * product[i]
                })
            })
        });
        std::array::from_fn(|i| self.row(|p| columns[p][i]))
    }

    /// The lower end of a subcell. Subcells are as wide as the weights, and each holds its point.
    pub fn subcell_edge(&self, subcell: usize) -> f64 {
        self.weights[..subcell].iter().sum::<f64>() - 1.0
    }

    /// The subcell that holds `x`.
    pub fn subcell_of(&self, x: f64) -> usize {
        (1..self.points).filter(|&subcell| self.subcell_edge(subcell) <= x).count()
    }

    /// The weights that give the value at `x` of a cell that is cut into subcells.
    pub fn subcell_at(&self, x: f64) -> Row {
        self.row(|p| f64::from(p == self.subcell_of(x)))
    }

    /// The row whose entry for each point is `weight(point)`.
    pub fn row(&self, weight: impl Fn(usize) -> f64) -> Row {
        std::array::from_fn(|p| if p < self.points { weight(p) } else { 0.0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_two_transforms_are_inverses() {
        for basis in (0..MAX_POINTS).map(Basis::new) {
            for l in 0..basis.points {
                for m in 0..basis.points {
                    let terms = (0..basis.points).map(|p| basis.to_modal[l][p] * basis.to_nodal[p][m]);
                    assert!((terms.sum::<f64>() - f64::from(l == m)).abs() < 1e-14);
                }
            }
        }
    }

    #[test]
    fn the_cubic_has_its_closed_form() {
        let (value, slope) = legendre_and_slope(3, 0.3);
        assert!((value / 3.5_f64.sqrt() - 0.5 * (5.0 * 0.027 - 0.9)).abs() < 1e-15);
        assert!((slope / 3.5_f64.sqrt() - 0.5 * (15.0 * 0.09 - 3.0)).abs() < 1e-15);
    }

    #[test]
    fn interpolation_is_exact_for_the_degree() {
        let basis = Basis::new(4);
        let weights = basis.interpolation(1.5);
        let value: f64 = weights.iter().zip(basis.nodes).map(|(w, x)| w * x.powi(4)).sum();
        assert!((value - 5.0625).abs() < 1e-13);
    }
}

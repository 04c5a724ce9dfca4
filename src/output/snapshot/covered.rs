//! What pictures and other grids take for the parts of cut cells that lie within a body.

use crate::case::Case;

/// In each of some cells, gives the subcells that hold zeros the values of the nearest that holds gas.
pub(super) fn fill_covered(case: &Case, cells: &mut [f64]) {
    let (n, points) = (case.scheme.degree + 1, case.points_per_cell());
    for cell in cells.chunks_exact_mut(case.values_per_cell()).take_while(|_| case.solids.cut.is_some()) {
        let gas = (0..points).fold(0_u32, |gas, point| gas | u32::from(cell[point] != 0.0) << point);
        for point in (0..points).filter(|point| gas != 0 && gas >> point & 1 == 0) {
            let distance = |other: &usize| {
                (point % n).abs_diff(other % n).pow(2) + (point / n).abs_diff(other / n).pow(2)
            };
            let nearest =
                (0..points).filter(|other| gas >> other & 1 == 1).min_by_key(distance).unwrap_or(point);
            cell.chunks_exact_mut(points).for_each(|values| values[point] = values[nearest]);
        }
    }
}

/// The share that cut bodies cover of a rectangle around a point, which is as large as one of a finest cell's equal parts.
pub(super) fn covered_share(case: &Case, middle: [f64; 2]) -> f32 {
    let (grid, parts) = (&case.grid, (case.scheme.degree + 1) as f64);
    let range = |axis: usize| {
        [-0.5, 0.5].map(|sign| {
            (middle[axis] + sign * grid.spacing(axis) / parts).clamp(grid.lower[axis], grid.upper[axis])
        })
    };
    case.solids.shapes.share([0, 1].map(range)) as f32
}

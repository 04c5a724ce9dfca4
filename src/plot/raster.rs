//! Pictures' worth of data, whose size does not grow with the grid.

use super::scale::extent;

/// Values at the centres of equal rectangles that cover the unit square, `[y][x]`.
pub(super) struct Raster<T> {
    size: [usize; 2],
    pub values: Vec<T>,
}

impl<T: Copy + Default> Raster<T> {
    pub fn new(size: [usize; 2]) -> Self {
        Self { size, values: vec![T::default(); size[0] * size[1]] }
    }

    /// The value that covers `point` of a lattice of `points`, which is no coarser than the raster.
    pub fn bin(&mut self, point: [usize; 2], points: [usize; 2]) -> &mut T {
        let [i, j] = [0, 1].map(|axis| (2 * point[axis] + 1) * self.size[axis] / (2 * points[axis]));
        &mut self.values[j * self.size[0] + i]
    }

    pub fn nearest(&self, at: [f64; 2]) -> T {
        self.get([(at[0] * self.size[0] as f64) as usize, (at[1] * self.size[1] as f64) as usize])
    }

    pub fn map<U>(&self, change: impl Fn(T) -> U) -> Raster<U> {
        Raster { size: self.size, values: self.values.iter().copied().map(change).collect() }
    }

    fn get(&self, [i, j]: [usize; 2]) -> T {
        self.values[j.min(self.size[1] - 1) * self.size[0] + i.min(self.size[0] - 1)]
    }
}

impl Raster<f64> {
    pub fn extent(&self) -> [f64; 2] {
        extent(self.values.iter().copied()).unwrap_or_default()
    }

    /// Interpolates bilinearly. Here and in [`Self::slope`], a value that is NaN is not there.
    pub fn sample(&self, at: [f64; 2]) -> f64 {
        let position = |axis: usize| (at[axis] * self.size[axis] as f64 - 0.5).max(0.0);
        let (x, y) = (position(0), position(1));
        let (i, j) = (x as usize, y as usize);
        let blend = |a: f64, b: f64, weight: f64| {
            if a.is_nan() || b.is_nan() { a.min(b) } else { a + weight * (b - a) }
        };
        let row = |j: usize| blend(self.get([i, j]), self.get([i + 1, j]), x - i as f64);
        blend(row(j), row(j + 1), y - j as f64)
    }

    /// The size of the gradient, by central differences, on a domain of `lengths`.
    pub fn slope(&self, lengths: [f64; 2]) -> Self {
        let derivative = |point: [usize; 2], axis: usize| {
            let (mut before, mut after) = (point, point);
            before[axis] = point[axis].saturating_sub(1);
            after[axis] = (point[axis] + 1).min(self.size[axis] - 1);
            let [before, after] =
                [before, after].map(|other| if self.get(other).is_nan() { point } else { other });
            let distance =
                (after[axis] - before[axis]).max(1) as f64 * lengths[axis] / self.size[axis] as f64;
            (self.get(after) - self.get(before)) / distance
        };
        let points = (0..self.values.len()).map(|index| [index % self.size[0], index / self.size[0]]);
        Self { size: self.size, values: points.map(|p| derivative(p, 0).hypot(derivative(p, 1))).collect() }
    }
}

/// A curve of any length, of which each thin column keeps only its lowest and its highest point.
#[derive(Clone)]
pub(super) struct Curve {
    span: [f64; 2],
    column: i64,
    /// Of the present column.
    extremes: Option<[[f64; 2]; 2]>,
    points: Vec<[f64; 2]>,
}

impl Curve {
    const COLUMNS: f64 = 2000.0;

    /// For points that come in the order of x, from one end of `span` to the other.
    pub fn new(span: [f64; 2]) -> Self {
        Self { span, column: 0, extremes: None, points: Vec::new() }
    }

    pub fn push(&mut self, point: [f64; 2]) {
        let column = (Self::COLUMNS * (point[0] - self.span[0]) / (self.span[1] - self.span[0])) as i64;
        if column != std::mem::replace(&mut self.column, column) {
            self.close_column();
        }
        let [low, high] = self.extremes.unwrap_or([point; 2]);
        self.extremes = Some([
            if point[1] < low[1] { point } else { low },
            if point[1] >= high[1] { point } else { high },
        ]);
    }

    /// Leaves a gap before the next point.
    pub fn interrupt(&mut self) {
        self.close_column();
        if self.points.last().is_some_and(|last| !last[0].is_nan()) {
            self.points.push([f64::NAN; 2]);
        }
    }

    pub fn finish(mut self) -> Vec<[f64; 2]> {
        self.close_column();
        self.points.dedup();
        self.points
    }

    fn close_column(&mut self) {
        if let Some([low, high]) = self.extremes.take() {
            self.points.extend(if low[0] <= high[0] { [low, high] } else { [high, low] });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_curve_shrinks_and_keeps_its_spike() {
        let mut curve = Curve::new([0.0, 1e6]);
        (0..1_000_000).for_each(|i| curve.push([f64::from(i), f64::from(i == 123_457)]));
        let points = curve.finish();
        assert!(points.len() <= 4000 && points.contains(&[123_457.0, 1.0]));
        assert!(points.is_sorted_by(|a, b| a[0] <= b[0]));
    }

    #[test]
    fn a_plane_is_interpolated_and_differentiated_exactly() {
        // 3x + 4y on [0, 2] × [0, 6].
        let mut raster = Raster::new([4, 3]);
        for (i, j) in (0..12).map(|index| (index % 4, index / 4)) {
            *raster.bin([i, j], [4, 3]) = 1.5 * (i as f64 + 0.5) + 8.0 * (j as f64 + 0.5);
        }
        assert!((raster.sample([0.3, 0.6]) - (3.0 * 0.6 + 4.0 * 3.6)).abs() < 1e-13);
        assert!(raster.slope([2.0, 6.0]).values.iter().all(|slope| (slope - 5.0).abs() < 1e-13));
    }
}

//! A body as a set of points.

use std::fmt::Debug;
use std::sync::Arc;

pub(crate) type Point = [f64; 2];
/// The lowest and the highest coordinate along each axis.
pub(crate) type Rectangle = [[f64; 2]; 2];

/// The share of a rectangle that bodies cover is found to within 2⁻ᴰᴱᴾᵀᴴ of its width.
const DEPTH: u32 = 4;

pub(crate) trait Shape: Debug + Send + Sync + std::panic::RefUnwindSafe {
    fn contains(&self, point: Point) -> bool;

    /// The same for all points of a rectangle. `None` if they differ, and perhaps if they do not.
    fn covers(&self, rectangle: Rectangle) -> Option<bool>;
}

/// All bodies of a case. They may overlap.
#[derive(Clone, Debug, Default)]
pub(crate) struct Shapes(pub Vec<Arc<dyn Shape>>);

impl Shapes {
    /// The number of the first that contains a point.
    pub fn at(&self, point: Point) -> Option<usize> {
        self.0.iter().position(|shape| shape.contains(point))
    }

    pub fn contains(&self, point: Point) -> bool {
        self.at(point).is_some()
    }

    /// See [`Shape::covers`].
    pub fn cover(&self, rectangle: Rectangle) -> Option<bool> {
        let mut known = Some(false);
        for shape in &self.0 {
            match shape.covers(rectangle) {
                Some(true) => return Some(true),
                Some(false) => {}
                None => known = None,
            }
        }
        known
    }

    /// The share of a rectangle that they cover, for pictures.
    pub fn share(&self, rectangle: Rectangle) -> f64 {
        self.share_within(rectangle, DEPTH)
    }

    fn share_within(&self, rectangle: Rectangle, depth: u32) -> f64 {
        let middle = rectangle.map(|[low, high]| 0.5 * (low + high));
        if let Some(is_covered) = if depth == 0 { Some(self.contains(middle)) } else { self.cover(rectangle) }
        {
            return is_covered.into();
        }
        let half = |axis: usize, side: usize| {
            [[rectangle[axis][0], middle[axis]], [middle[axis], rectangle[axis][1]]][side]
        };
        (0..4).map(|n| 0.25 * self.share_within([half(0, n % 2), half(1, n / 2)], depth - 1)).sum()
    }
}

pub(super) fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1]]
}

pub(super) fn cross(a: Point, b: Point) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

pub(super) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

/// The point a `share` of the way from one to another.
pub(super) fn between(from: Point, to: Point, share: f64) -> Point {
    [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))
}

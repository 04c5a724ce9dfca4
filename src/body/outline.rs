//! A body that is given by the corners of a polygon.

use super::shape::{Point, Rectangle, Shape, between, cross, minus};

const NOWHERE: Rectangle = [[f64::INFINITY, f64::NEG_INFINITY]; 2];

#[derive(Debug)]
pub(crate) struct Outline {
    /// No point repeats the one before it, and the last is joined to the first.
    pub points: Vec<Point>,
    /// A binary tree of bounding boxes, in which node n has the children 2n and 2n + 1. Its leaves are the sides.
    boxes: Vec<Rectangle>,
}

impl Outline {
    pub fn new(mut points: Vec<Point>) -> Self {
        points.dedup();
        if points.len() > 1 && points.first() == points.last() {
            points.pop();
        }
        let leaves = points.len().next_power_of_two();
        let mut outline = Self { points, boxes: vec![NOWHERE; 2 * leaves] };
        for n in 0..outline.points.len() {
            let [a, b] = outline.side(n);
            outline.boxes[leaves + n] = [0, 1].map(|axis| [a[axis].min(b[axis]), a[axis].max(b[axis])]);
        }
        for n in (1..leaves).rev() {
            let [a, b] = [2 * n, 2 * n + 1].map(|child| outline.boxes[child]);
            outline.boxes[n] = [0, 1].map(|axis| [a[axis][0].min(b[axis][0]), a[axis][1].max(b[axis][1])]);
        }
        outline
    }

    /// It is negative if the points run clockwise.
    pub fn area(&self) -> f64 {
        let sides = (0..self.points.len()).map(|n| self.side(n).map(|point| minus(point, self.points[0])));
        0.5 * sides.map(|[a, b]| cross(a, b)).sum::<f64>()
    }

    /// A point at which it crosses itself, if there is one. Sides may touch, as they do at a cusp.
    pub fn crossing(&self) -> Option<Point> {
        let count = self.points.len();
        (0..count).find_map(|n| {
            let ([a, b], mut found) = (self.side(n), None);
            self.any_side(1, self.boxes[self.boxes.len() / 2 + n], &mut |other| {
                let ([c, d], before) = (self.side(other), self.points[(other + count - 1) % count]);
                let (of_theirs, of_ours) =
                    ([c, d].map(|it| turn([a, b], it)), [a, b].map(|it| turn([c, d], it)));
                // It may also pass through this side at one of its own corners.
                let passes =
                    c != a && c != b && of_theirs[0] == 0.0 && turn([a, b], before) * of_theirs[1] < 0.0;
                let crosses = (passes || of_theirs[0] * of_theirs[1] < 0.0) && of_ours[0] * of_ours[1] < 0.0;
                // Or two of its corners may be the same point.
                let twists = other > n && c == a && self.twists([n, other]);
                found = if twists {
                    Some(a)
                } else {
                    crosses.then(|| between(a, b, of_ours[0] / (of_ours[0] - of_ours[1])))
                };
                found.is_some()
            });
            found
        })
    }

    /// Whether the two loops between two visits to one point turn in opposite senses, as those of a figure of eight do.
    fn twists(&self, [first, second]: [usize; 2]) -> bool {
        let inner = Self::new(self.points[first..second].to_vec()).area();
        inner * (self.area() - inner) < 0.0
    }

    fn side(&self, n: usize) -> [Point; 2] {
        [self.points[n], self.points[(n + 1) % self.points.len()]]
    }

    /// Tries the sides below a node whose boxes meet a rectangle, until one passes.
    fn any_side(&self, node: usize, rectangle: Rectangle, passes: &mut impl FnMut(usize) -> bool) -> bool {
        let own = self.boxes[node];
        if (0..2).any(|axis| {
            own[axis][1] < rectangle[axis][0] || rectangle[axis][1] < own[axis][0] || own == NOWHERE
        }) {
            return false;
        }
        match node.checked_sub(self.boxes.len() / 2) {
            Some(side) => passes(side),
            None => {
                self.any_side(2 * node, rectangle, passes) || self.any_side(2 * node + 1, rectangle, passes)
            }
        }
    }
}

/// It is positive if a point lies to the left of a side. Mirror images are rounded alike, whichever way they run.
fn turn([a, b]: [Point; 2], point: Point) -> f64 {
    match a.map(f64::abs) <= b.map(f64::abs) {
        true => cross(minus(b, a), minus(point, a)),
        false => -cross(minus(a, b), minus(point, b)),
    }
}

impl Shape for Outline {
    /// By the number of sides that a ray to the right crosses.
    fn contains(&self, point @ [x, y]: Point) -> bool {
        let mut is_inside = false;
        if x >= self.boxes[1][0][0] {
            self.any_side(1, [[x, f64::INFINITY], [y, y]], &mut |n| {
                let [a, b] = self.side(n);
                is_inside ^= (a[1] > y) != (b[1] > y) && turn([a, b], point) * (b[1] - a[1]).signum() > 0.0;
                false
            });
        }
        is_inside
    }

    fn covers(&self, rectangle @ [across, up]: Rectangle) -> Option<bool> {
        let is_crossed = self.any_side(1, rectangle, &mut |n| {
            let turns = [0, 1, 2, 3].map(|corner| turn(self.side(n), [across[corner % 2], up[corner / 2]]));
            !(turns.iter().all(|&it| it > 0.0) || turns.iter().all(|&it| it < 0.0))
        });
        (!is_crossed).then(|| self.contains([across[0], up[0]]))
    }
}

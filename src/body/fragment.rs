//! The connected pieces of gas in a subcell.
//!
//! A fragment is a polygon. Its sides are the open parts of the subcell's edges, and straight walls that join their ends.
//! A wall has a corner where the body's tangents at its ends meet at a sharp angle, which keeps a tip sharp.

use super::edge::{Edge, Opening};
use super::lattice::{Lattice, Subcell};
use super::shape::{Point, Shapes, between, cross, dot, minus};

/// The cosine of the least turn that makes a corner, which is 15°.
const SHARP: f64 = 0.966;
/// Tangents are found at this share of a subcell from a wall's end, or closer if the next end is.
const NEAR: f64 = 1e-3;

pub(super) struct Fragment {
    /// In the plane.
    pub area: f64,
    /// With any radius, and the centroid of that.
    pub size: f64,
    pub centre: Point,
    /// Each with its edge, `2 * axis + side`.
    pub openings: Vec<(usize, Opening)>,
    pub walls: Vec<Wall>,
    pub polygon: Vec<Point>,
}

/// A straight piece of a body's surface.
#[derive(Clone, Copy)]
pub(crate) struct Wall {
    /// The gas lies to its left.
    pub ends: [Point; 2],
    /// Into the body, and as long as the wall is.
    pub normal: Point,
    pub body: usize,
}

/// A subcell in lengths from its inner corner.
struct Frame<'a> {
    shapes: &'a Shapes,
    origin: Point,
    signs: [f64; 2],
    widths: [f64; 2],
}

/// An open part of an edge, from and to in the frame's anticlockwise sense.
#[derive(Clone, Copy)]
struct Arc {
    opening: (usize, Opening),
    ends: [Point; 2],
}

/// Where a wall meets the edge, with its unit tangent into the subcell and its body.
#[derive(Clone, Copy)]
struct End {
    point: Point,
    tangent: Point,
    body: Option<usize>,
}

/// The largest comes first. There is none if the subcell is solid. With `is_open` no body is near.
pub(super) fn fragments(
    shapes: &Shapes,
    lattice: &Lattice,
    subcell: Subcell,
    is_open: bool,
) -> Vec<Fragment> {
    let ends = [0, 1].map(|axis| lattice.ends(axis, subcell[axis]));
    let frame = Frame {
        shapes,
        origin: ends.map(|it| it[0]),
        signs: ends.map(|[from, to]| (to - from).signum()),
        widths: ends.map(|[from, to]| (to - from).abs()),
    };
    let mut arcs = Vec::new();
    for (axis, is_outer) in [(1, false), (0, true), (1, true), (0, false)] {
        let edge = 2 * axis + usize::from(is_outer != lattice.is_flipped(axis, subcell[axis]));
        let openings =
            if is_open { vec![[0.0, 1.0]] } else { Edge::new(shapes, lattice, subcell, edge).openings() };
        let (first, is_reversed) = (arcs.len(), is_outer == (axis == 1));
        arcs.extend(openings.into_iter().map(|opening @ [from, to]| {
            let point = |share: f64| {
                [0, 1].map(|own| frame.widths[own] * if own == axis { is_outer.into() } else { share })
            };
            Arc {
                opening: (edge, opening),
                ends: if is_reversed { [to, from] } else { [from, to] }.map(point),
            }
        }));
        if is_reversed {
            arcs[first..].reverse();
        }
    }
    let is_joined = |a: &Arc, b: &Arc| a.ends[1] == b.ends[0];
    let Some(gap) = (0..arcs.len()).find(|&n| !is_joined(&arcs[(n + arcs.len() - 1) % arcs.len()], &arcs[n]))
    else {
        return Vec::from_iter((!arcs.is_empty()).then(|| frame.fragment(lattice, &[(&arcs, None)])));
    };
    arcs.rotate_left(gap);
    let runs: Vec<_> = arcs.chunk_by(is_joined).collect();
    let (count, last) = (runs.len(), |run: &[Arc]| run[run.len() - 1].ends);
    let starts: Vec<_> = (0..count)
        .map(|n| frame.end(runs[n][0].ends, last(runs[(n + count - 1) % count])[1], -1.0))
        .collect();
    let stops: Vec<_> = (0..count)
        .map(|n| frame.end([last(runs[n])[1], last(runs[n])[0]], runs[(n + 1) % count][0].ends[0], 1.0))
        .collect();
    // The walls either close each run by itself, or lead on to the next. In doubt the gas is kept apart, so nothing leaks.
    let worst =
        |step: usize| (0..count).map(|n| alignment(stops[n], starts[(n + step) % count])).fold(2.0, f64::min);
    let step = usize::from(worst(1) > worst(0).max(if count == 2 { 1.0 } else { 1.9 }));
    let parts: Vec<_> = (0..count).map(|n| (runs[n], Some([stops[n], starts[(n + step) % count]]))).collect();
    let mut fragments: Vec<_> =
        parts.chunks(if step == 1 { count } else { 1 }).map(|parts| frame.fragment(lattice, parts)).collect();
    fragments.sort_by(|a, b| b.area.total_cmp(&a.area));
    fragments
}

/// It is 2 if a straight wall between two ends has their tangents.
fn alignment(from: End, to: End) -> f64 {
    let chord = minus(to.point, from.point);
    dot(minus(from.tangent, to.tangent), chord) / dot(chord, chord).sqrt()
}

impl Frame<'_> {
    fn position(&self, point: Point) -> Point {
        [0, 1].map(|axis| self.origin[axis] + self.signs[axis] * point[axis])
    }

    /// The one at the first point of an `arc`. The edge is covered from there to the `next` end, which lies anticlockwise for a `sense` of 1.
    fn end(&self, [point, open]: [Point; 2], next: Point, sense: f64) -> End {
        let length = |to: Point| dot(minus(to, point), minus(to, point)).sqrt();
        let reach = (NEAR * self.widths[0].min(self.widths[1])).min(0.25 * length(open).min(length(next)));
        let back = minus(open, point).map(|part| part / length(open));
        let inwards = [sense * back[1], -sense * back[0]];
        // A path round the point, from the gas to the body. At a corner of the subcell it turns half as far.
        let is_corner = (0..2).all(|axis| point[axis] == 0.0 || point[axis] == self.widths[axis]);
        let direction = |share: f64| {
            let (along, inside) = if is_corner {
                (1.0 - share, share)
            } else {
                (1.0 - 2.0 * share, 1.0 - (1.0 - 2.0 * share).abs())
            };
            [0, 1].map(|axis| along * back[axis] + inside * inwards[axis])
        };
        let body_at = |share: f64| {
            self.shapes.at(self.position([0, 1].map(|axis| point[axis] + reach * direction(share)[axis])))
        };
        let (mut shares, mut body) = ([0.0, 1.0], None);
        for _ in 0..30 {
            let middle = 0.5 * (shares[0] + shares[1]);
            let found = body_at(middle);
            (shares[usize::from(found.is_some())], body) = (middle, found.or(body));
        }
        let tangent = direction(shares[1]);
        End {
            point,
            tangent: tangent.map(|part| part / dot(tangent, tangent).sqrt()),
            body: body.or_else(|| body_at(1.01)),
        }
    }

    /// Where the tangents at a wall's ends meet, if that is a corner within the subcell.
    fn corner(&self, [from, to]: [End; 2]) -> Option<Point> {
        let (chord, turn) = (minus(to.point, from.point), cross(from.tangent, to.tangent));
        let lengths = [cross(chord, to.tangent) / turn, cross(chord, from.tangent) / turn];
        let corner = [0, 1].map(|axis| from.point[axis] + lengths[0] * from.tangent[axis]);
        let is_inside = (0..2).all(|axis| (corner[axis] / self.widths[axis] - 0.5).abs() < 0.5 + 1e-6);
        let is_sharp = -dot(from.tangent, to.tangent) < SHARP
            && lengths.iter().all(|&length| length > 1e-6 * dot(chord, chord).sqrt());
        (is_sharp && is_inside).then(|| [0, 1].map(|axis| corner[axis].clamp(0.0, self.widths[axis])))
    }

    /// From runs of arcs, each with the ends of the wall that follows it.
    fn fragment(&self, lattice: &Lattice, parts: &[(&[Arc], Option<[End; 2]>)]) -> Fragment {
        let (mut polygon, mut walls) = (Vec::new(), Vec::new());
        for &(run, wall) in parts {
            polygon.extend(run.iter().map(|arc| arc.ends[0]));
            let Some(ends @ [from, to]) = wall else { continue };
            let path: Vec<_> = [from.point].into_iter().chain(self.corner(ends)).chain([to.point]).collect();
            polygon.extend(&path[..path.len() - 1]);
            for (pair, own) in path.windows(2).zip(ends) {
                let (chord, mut ends) =
                    (minus(pair[1], pair[0]), [pair[0], pair[1]].map(|point| self.position(point)));
                if self.signs[0] != self.signs[1] {
                    ends.reverse();
                }
                let normal = [self.signs[0] * chord[1], -self.signs[1] * chord[0]];
                let behind = [0, 1].map(|axis| 0.5 * (ends[0][axis] + ends[1][axis]) + 1e-6 * normal[axis]);
                walls.push(Wall {
                    ends,
                    normal,
                    body: self.shapes.at(behind).or(own.body).or(to.body).unwrap_or(0),
                });
            }
        }
        // The middles of a triangle's sides integrate a quadratic exactly.
        let (mut area, mut size, mut moments) = (0.0, 0.0, [0.0; 2]);
        for pair in polygon[1..].windows(2) {
            let (corners, own) = (
                [polygon[0], pair[0], pair[1]],
                0.5 * cross(minus(pair[0], polygon[0]), minus(pair[1], polygon[0])),
            );
            area += own;
            for point in (0..3).map(|n| between(corners[n], corners[(n + 1) % 3], 0.5)) {
                let weight = own / 3.0 * lattice.metric.area(self.position(point)[1]);
                (size, moments) = (size + weight, [0, 1].map(|axis| moments[axis] + weight * point[axis]));
            }
        }
        let centre = if size > 0.0 {
            [0, 1].map(|axis| (moments[axis] / size).clamp(0.0, self.widths[axis]))
        } else {
            polygon[0]
        };
        Fragment {
            area: area.max(0.0),
            size: size.max(0.0),
            centre: self.position(centre),
            openings: parts.iter().flat_map(|(run, _)| run.iter().map(|arc| arc.opening)).collect(),
            walls,
            polygon: polygon.into_iter().map(|point| self.position(point)).collect(),
        }
    }
}

impl Fragment {
    /// Whether all four edges are open and no body is within it.
    pub fn is_whole(&self) -> bool {
        self.walls.is_empty()
    }

    /// It is zero for a point inside.
    pub fn distance(&self, point: Point) -> f64 {
        let (mut is_inside, mut nearest) = (false, f64::INFINITY);
        for (n, &from) in self.polygon.iter().enumerate() {
            let to = self.polygon[(n + 1) % self.polygon.len()];
            let (side, offset) = (minus(to, from), minus(point, from));
            is_inside ^= (from[1] > point[1]) != (to[1] > point[1]) && cross(side, offset) * side[1] > 0.0;
            let gap = minus(point, between(from, to, (dot(offset, side) / dot(side, side)).clamp(0.0, 1.0)));
            nearest = nearest.min(dot(gap, gap).sqrt());
        }
        if is_inside { 0.0 } else { nearest }
    }
}

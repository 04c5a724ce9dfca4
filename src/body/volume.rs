//! Joining fragments into control volumes that can take the step of whole subcells.
//!
//! A subcell has one set of values, which belongs to its largest fragment. Any other fragment, and one that is too small
//! for its open faces, joins a larger neighbour. A control volume is named after the subcell at which such links end.

use std::collections::HashMap;
use std::sync::Arc;

use super::edge::Opening;
pub(crate) use super::fragment::Wall;
use super::fragment::{Fragment, fragments};
use super::lattice::{Lattice, Subcell};
use super::shape::{Point, Shapes};

/// A fragment's open faces over its area, in units of the smallest subcell, if it is that subcell. No volume
/// with less needs a shorter step.
const STIFFNESS: f64 = 4.0;
/// Sizes within this ratio count as equal, so that round-off does not treat mirror images differently.
const TIE: f64 = 1.0 + 1e-7;

/// A subcell, and the number of one of its fragments.
type FragmentId = (Subcell, usize);

pub(crate) struct ControlVolume {
    pub root: Subcell,
    /// Its volume, and its centroid.
    pub size: f64,
    pub centre: Point,
    pub faces: Vec<Face>,
    pub walls: Vec<Wall>,
    /// See [`STIFFNESS`]. It is given here as a share of that.
    pub stiffness: f64,
}

/// An open part of a subcell's edge.
#[derive(Clone, Copy)]
pub(crate) struct Face {
    pub subcell: Subcell,
    /// `2 * axis + side`.
    pub edge: usize,
    /// The root of the volume across it, unless the domain ends there.
    pub other: Option<Subcell>,
    pub ends: [Point; 2],
    pub length: f64,
}

/// It keeps what it has worked out.
pub(super) struct Merger {
    pub shapes: Shapes,
    pub lattice: Lattice,
    fragments: HashMap<Subcell, Arc<[Fragment]>>,
    volumes: HashMap<Subcell, Arc<ControlVolume>>,
}

impl Merger {
    pub fn new(shapes: Shapes, lattice: Lattice) -> Self {
        Self { shapes, lattice, fragments: HashMap::new(), volumes: HashMap::new() }
    }

    /// The subcells that it knows.
    pub fn known(&self) -> usize {
        self.fragments.len()
    }

    pub fn forget(&mut self) {
        (self.fragments, self.volumes) = Default::default();
    }

    pub fn fragments(&mut self, subcell: Subcell) -> Arc<[Fragment]> {
        let Self { shapes, lattice, .. } = self;
        let find = || {
            let margins = lattice.rounding.map(|rounding| 4.0 * rounding);
            let rectangle = [0, 1].map(|axis| {
                [
                    lattice.line(axis, subcell[axis]) - margins[axis],
                    lattice.line(axis, subcell[axis] + 1) + margins[axis],
                ]
            });
            let wraps = (0..2).any(|axis| {
                lattice.grid.periodic[axis] && [0, lattice.count(axis) - 1].contains(&subcell[axis])
            });
            match shapes.cover(rectangle) {
                Some(true) => Vec::new(),
                known => fragments(shapes, lattice, subcell, known.is_some() && !wraps),
            }
        };
        self.fragments.entry(subcell).or_insert_with(|| find().into()).clone()
    }

    /// The fragment across one of a subcell's openings.
    fn across(&mut self, subcell: Subcell, (edge, opening): (usize, Opening)) -> Option<FragmentId> {
        let other = self.lattice.across(subcell, edge)?;
        Some((other, self.fragments(other).iter().position(|it| it.openings.contains(&(edge ^ 1, opening)))?))
    }

    fn face(&self, subcell: Subcell, (edge, opening): (usize, Opening), other: Option<Subcell>) -> Face {
        let (axis, [inner, outer]) = (edge / 2, self.lattice.ends(1 - edge / 2, subcell[1 - edge / 2]));
        let point = |share: f64| {
            let mut point = [self.lattice.line(axis, subcell[axis] + edge % 2); 2];
            point[1 - axis] = inner + share * (outer - inner);
            point
        };
        Face {
            subcell,
            edge,
            other,
            ends: opening.map(point),
            length: (opening[1] - opening[0]) * (outer - inner).abs(),
        }
    }

    /// What a face adds to the [`STIFFNESS`], times the area.
    fn weight(&self, face: &Face) -> f64 {
        face.length * 0.5 * self.lattice.basis.weights[0] * self.lattice.grid.spacing(face.edge / 2)
    }

    /// The neighbour that a fragment joins, which is the one across its largest face. That lies along the wall's normal.
    fn link(&mut self, (subcell, number): FragmentId) -> Option<FragmentId> {
        let all = self.fragments(subcell);
        let own = Some(&all[number]).filter(|it| !it.is_whole())?;
        let weights: Vec<_> =
            own.openings.iter().map(|&opening| self.weight(&self.face(subcell, opening, None))).collect();
        if number == 0 && weights.iter().sum::<f64>() <= STIFFNESS * TIE * own.area {
            return None;
        }
        let mut best = None;
        for (&opening, weight) in own.openings.iter().zip(weights) {
            let Some(other) = self.across(subcell, opening) else { continue };
            let larger = self.fragments(other.0)[other.1].area > own.area * TIE;
            if (other.1 == 0, larger) > (number == 0, false)
                && best.is_none_or(|(most, _)| weight > most * TIE)
            {
                best = Some((weight, other));
            }
        }
        best.map(|(_, other)| other)
    }

    /// `None` for a fragment that finds no subcell to hold its values, and so counts as solid.
    pub fn root(&mut self, mut fragment: FragmentId) -> Option<Subcell> {
        while let Some(next) = self.link(fragment) {
            fragment = next;
        }
        (fragment.1 == 0).then_some(fragment.0)
    }

    /// The neighbours that join a fragment.
    pub fn joining(&mut self, own @ (subcell, number): FragmentId) -> Vec<FragmentId> {
        let mut found = Vec::new();
        for &opening in &self.fragments(subcell)[number].openings {
            found.extend(
                self.across(subcell, opening)
                    .filter(|other| !found.contains(other))
                    .filter(|&other| self.link(other) == Some(own)),
            );
        }
        found
    }

    pub fn volume(&mut self, root: Subcell) -> Arc<ControlVolume> {
        if let Some(known) = self.volumes.get(&root) {
            return known.clone();
        }
        let (mut members, mut done) = (vec![(root, 0)], 0);
        while let Some(&member) = members.get(done) {
            members.extend(self.joining(member));
            done += 1;
        }
        let mut members: Vec<_> =
            members.into_iter().map(|(subcell, number)| (subcell, number, self.fragments(subcell))).collect();
        let origin = members[0].2[0].centre;
        members.sort_by_key(|(_, number, all)| self.lattice.order(all[*number].centre));
        let (mut faces, mut walls, mut sums) = (Vec::new(), Vec::new(), [0.0; 4]);
        for (subcell, own) in members.iter().map(|(subcell, number, all)| (*subcell, &all[*number])) {
            let [x, y] = self.lattice.grid.offset(origin, own.centre);
            sums = [sums[0] + own.size * x, sums[1] + own.size * y, sums[2] + own.size, sums[3] + own.area];
            walls.extend(&own.walls);
            for &opening in &own.openings {
                let other = self.across(subcell, opening).and_then(|other| self.root(other));
                let face = self.face(subcell, opening, other);
                match other {
                    None if self.lattice.across(subcell, face.edge).is_some() => {
                        walls.push(self.closed(&face))
                    }
                    _ => faces.extend((other != Some(root)).then_some(face)),
                }
            }
        }
        let middle =
            |[from, to]: [Point; 2]| self.lattice.order([0, 1].map(|axis| 0.5 * (from[axis] + to[axis])));
        faces.sort_by_key(|face| middle(face.ends));
        walls.sort_by_key(|wall| middle(wall.ends));
        let [x, y, size, area] = sums;
        let volume = ControlVolume {
            root,
            size,
            centre: [origin[0] + x / size, origin[1] + y / size],
            stiffness: faces.iter().map(|face| self.weight(face)).sum::<f64>() / (STIFFNESS * area),
            faces,
            walls,
        };
        self.volumes.entry(root).or_insert(Arc::new(volume)).clone()
    }

    /// The wall that takes the place of a face to gas which counts as solid.
    fn closed(&mut self, &Face { subcell, edge, mut ends, length, .. }: &Face) -> Wall {
        let mut normal = [0.0; 2];
        normal[edge / 2] = [-length, length][edge % 2];
        if (ends[1][1] - ends[0][1]) * normal[0] < (ends[1][0] - ends[0][0]) * normal[1] {
            ends.reverse();
        }
        let beyond = self.lattice.across(subcell, edge).map(|other| self.fragments(other));
        let body = beyond
            .iter()
            .flat_map(|all| all.iter().flat_map(|it| &it.walls))
            .next()
            .map_or(0, |wall| wall.body);
        Wall { ends, normal, body }
    }
}

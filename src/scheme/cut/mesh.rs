//! The control volumes that a rank updates and those that they depend on, as lists.
//!
//! A rank works out the slopes and the fluxes around its own volumes itself, even where they are another rank's. So
//! one exchange of values is enough for a stage.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use crate::Result;
use crate::body::{CellKind, ControlVolume, CutGeometry, Face, Point, Subcell, Wall};
use crate::case::Case;

/// The faces of a volume that is stiffer than this, for want of a neighbour to join, are narrowed until it is not.
const STIFFEST: f64 = 1.5;
/// Neighbours that span less than this share of one direction, relative to the other, give no slope along it.
const FLAT: f64 = 1e-3;

/// A control volume.
pub(crate) struct Node {
    pub volume: Arc<ControlVolume>,
    /// Where its values lie, which in a plain cell is the Gauss point.
    pub centre: Point,
    pub gravity: [f64; 2],
    /// The density and the pressure of any equilibrium, and else ones.
    pub at_rest: [f64; 2],
    /// What stands for gravity in the update. With an equilibrium it balances that one's pressure exactly.
    pub(super) pull: [f64; 2],
    /// The largest share of its gas that flows out in a unit of time, for each unit of speed.
    pub(super) rate: f64,
    /// The share of the viscous fluxes that its faces let through. It is 1 unless those would be too stiff for the step.
    pub(super) conducting: f64,
    /// Its volume over the area of all its faces and walls, and around an axis the integral of 1/r over it, divided by its volume.
    pub(super) thickness: f64,
    pub(super) widening: f64,
    /// For each axis, half the sums of the gradient's weights times xx, xy and yy of the neighbours' offsets.
    moments: [[f64; 3]; 2],
    pub(super) stencil: Range<usize>,
    /// Its faces and its walls, in [`CutMesh::offsets`].
    pub(super) points: Range<usize>,
    /// There too, the shortest ways to its walls and to the domain's sides.
    pub(super) outwards: Range<usize>,
    pub(super) sides: Range<usize>,
    pub walls: Range<usize>,
}

/// A neighbour, with the weights of its difference in a least-squares slope.
pub(super) type Neighbour = (u32, [f64; 2]);

/// A face.
pub(crate) struct Link {
    /// Below and above it, unless the domain ends there. Each comes with the offset from its centre.
    pub nodes: [Option<(usize, Point)>; 2],
    pub axis: usize,
    pub point: Point,
    pub(super) area: f64,
    /// That of any equilibrium, and else one.
    pub pressure_at_rest: f64,
}

/// A link between a plain cell and a cut one.
pub(super) struct Border {
    pub link: usize,
    /// From its centroid along it to the plain cell's line of Gauss points.
    pub shift: f64,
    /// That of any equilibrium there.
    pub pressure_at_rest: f64,
}

pub(crate) struct WallPiece {
    pub wall: Wall,
    pub node: usize,
    /// Its centroid, and the offset of that from the node's centre.
    pub point: Point,
    pub offset: Point,
    /// The unit normal into the body, and the area.
    pub normal: Point,
    pub area: f64,
    pub(super) pressure_at_rest: f64,
}

/// The nodes that are updated come first, then those that only need slopes, and then those that only give values.
#[derive(Default)]
pub(crate) struct CutMesh {
    pub nodes: Vec<Node>,
    pub updated: usize,
    pub(super) sloped: usize,
    pub links: Vec<Link>,
    pub walls: Vec<WallPiece>,
    pub(super) stencils: Vec<Neighbour>,
    pub(super) offsets: Vec<Point>,
    /// A link, and which of its sides a node is on.
    pub(super) sides: Vec<(usize, usize)>,
    /// For each subcell of the rank's cut cells, the node whose values it holds.
    pub holders: Vec<Option<usize>>,
    /// For each point of the rank's faces from plain cells to cut ones.
    pub(super) borders: Vec<Border>,
    /// The links on the domain's sides.
    pub outer: Vec<usize>,
}

impl Node {
    /// For values that vary along a `normal` alone, how far against that from the centre the gradient holds.
    pub(super) fn gradient_lag(&self, [x, y]: Point) -> f64 {
        let [along_x, along_y] =
            self.moments.map(|[xx, xy, yy]| (xx * x * x + yy * y * y) + 2.0 * xy * (x * y));
        -(along_x * x + along_y * y)
    }
}

impl Link {
    /// The distance across a face along an axis between two nodes, given the `way` from the lower one to the upper.
    pub(super) fn distance(axis: usize, way: Point) -> f64 {
        way[axis].max(0.5 * way[1 - axis].abs()).max(f64::MIN_POSITIVE)
    }
}

struct Builder<'a> {
    case: &'a Case,
    geometry: &'a CutGeometry,
    mesh: CutMesh,
    numbers: HashMap<Subcell, usize>,
    /// By the subcell and the edge of either side, and the bits of the place along it.
    links: HashMap<(Subcell, usize, u64), usize>,
}

impl CutMesh {
    /// For a rank's cut `cells`, and for the edges of its plain cells that `border` on any cut one.
    pub fn new(
        case: &Case,
        geometry: &CutGeometry,
        cells: &[[usize; 2]],
        borders: &[([usize; 2], usize)],
    ) -> Result<Self> {
        let mut builder =
            Builder { case, geometry, mesh: Self::default(), numbers: HashMap::new(), links: HashMap::new() };
        for (_, volume) in cells.iter().flat_map(|&cell| geometry.volumes(cell)) {
            let node = volume.map(|volume| builder.node(volume.root)).transpose()?;
            builder.mesh.holders.push(node);
        }
        builder.mesh.updated = builder.mesh.nodes.len();
        (0..builder.mesh.updated).try_for_each(|node| builder.add_sides(node))?;
        let n = case.scheme.degree + 1;
        for &(cell, edge) in borders {
            for line in 0..n {
                let mut subcell = cell.map(|index| index * n + line);
                subcell[edge / 2] = cell[edge / 2] * n + edge % 2 * (n - 1);
                let node = builder.node(subcell)?;
                let face = *builder.mesh.nodes[node]
                    .volume
                    .faces
                    .iter()
                    .find(|face| face.edge == edge)
                    .expect("a plain cell is open towards a cut one");
                let link = builder.link(node, &face)?;
                let (along, mut point) = (1 - edge / 2, builder.mesh.links[link].point);
                let line = geometry.gauss_point(subcell)[along];
                let shift = line - std::mem::replace(&mut point[along], line);
                builder.mesh.borders.push(Border {
                    link,
                    shift,
                    pressure_at_rest: builder.at_rest(point)?[1],
                });
            }
        }
        builder.mesh.sloped = builder.mesh.nodes.len();
        (0..builder.mesh.sloped).try_for_each(|node| builder.add_stencil(node))?;
        if let Some(viscosity) = &case.viscosity {
            (0..builder.mesh.sloped)
                .for_each(|node| builder.measure_for_viscosity(node, viscosity.decay_rate));
        }
        Ok(builder.mesh)
    }
}

impl Builder<'_> {
    fn is_plain(&self, subcell: Subcell) -> bool {
        self.geometry.kind(subcell.map(|index| index / (self.case.scheme.degree + 1))) == CellKind::Plain
    }

    fn at_rest(&self, point: Point) -> Result<[f64; 2]> {
        let state =
            self.case.equilibrium_state(point).transpose()?.map(|state| self.case.equations.primitive(state));
        Ok(state.map_or([1.0; 2], |gas| [gas[0], gas[3]]))
    }

    fn volume(&self, root: Subcell) -> Arc<ControlVolume> {
        self.geometry.volume(root).expect("a root has gas")
    }

    fn node(&mut self, root: Subcell) -> Result<usize> {
        if let Some(&known) = self.numbers.get(&root) {
            return Ok(known);
        }
        let volume = self.volume(root);
        let centre = if self.is_plain(root) { self.geometry.gauss_point(root) } else { volume.centre };
        let (gravity, at_rest) = (self.case.gravity.at(centre)?, self.at_rest(centre)?);
        let mut areas = [0.0_f64; 4];
        volume.faces.iter().for_each(|face| areas[face.edge] += face.length * self.centroid(face.ends).1);
        let rate = (areas[0].max(areas[1]).powi(2) + areas[2].max(areas[3]).powi(2)).sqrt() / volume.size;
        self.mesh.nodes.push(Node {
            volume,
            rate,
            conducting: 1.0,
            thickness: 0.0,
            widening: 0.0,
            moments: Default::default(),
            centre,
            gravity,
            at_rest,
            pull: gravity,
            stencil: 0..0,
            points: 0..0,
            outwards: 0..0,
            sides: 0..0,
            walls: 0..0,
        });
        Ok(*self.numbers.entry(root).or_insert(self.mesh.nodes.len() - 1))
    }

    /// The centroid of a straight line with any radius, and its area for each unit of its length.
    fn centroid(&self, [from, to]: [Point; 2]) -> (Point, f64) {
        let middle = [0, 1].map(|axis| 0.5 * (from[axis] + to[axis]));
        match self.case.grid.geometry.power() {
            0 => (middle, 1.0),
            _ => {
                let shift = (to[1] - from[1]) / (12.0 * middle[1].max(f64::MIN_POSITIVE));
                (
                    [0, 1].map(|axis| middle[axis] + shift * (to[axis] - from[axis])),
                    std::f64::consts::TAU * middle[1],
                )
            }
        }
    }

    fn link(&mut self, node: usize, face: &Face) -> Result<usize> {
        let (axis, side, grid) = (face.edge / 2, face.edge % 2, &self.case.grid);
        let key = |subcell: Subcell, edge: usize| (subcell, edge, face.ends[0][1 - axis].to_bits());
        if let Some(&known) = self.links.get(&key(face.subcell, face.edge)) {
            return Ok(known);
        }
        let (mut nodes, point, mut stiffness) =
            ([None; 2], self.centroid(face.ends).0, self.mesh.nodes[node].volume.stiffness);
        nodes[1 - side] = Some((node, grid.offset(self.mesh.nodes[node].centre, point)));
        // On a periodic side each volume has the face at its own end of the domain.
        let mut points = [point; 2];
        if let Some(root) = face.other {
            let other = self.node(root)?;
            let Node { volume, centre, .. } = &self.mesh.nodes[other];
            let is_twin = |it: &&Face| {
                it.edge == face.edge ^ 1
                    && it.ends.map(|end| end[1 - axis]) == face.ends.map(|end| end[1 - axis])
                    && it.other == Some(self.mesh.nodes[node].volume.root)
            };
            let twin = volume
                .faces
                .iter()
                .filter(is_twin)
                .min_by_key(|it| grid.offset(it.ends[0], face.ends[0])[axis].abs().to_bits())
                .expect("a face has two sides");
            points[side] = self.centroid(twin.ends).0;
            (nodes[side], stiffness) =
                (Some((other, grid.offset(*centre, points[side]))), stiffness.max(volume.stiffness));
            self.links.insert(key(twin.subcell, twin.edge), self.mesh.links.len());
        } else {
            self.mesh.outer.push(self.mesh.links.len());
        }
        self.links.insert(key(face.subcell, face.edge), self.mesh.links.len());
        let area = face.length * self.centroid(face.ends).1 * (STIFFEST / stiffness).min(1.0);
        self.mesh.links.push(Link {
            nodes,
            axis,
            point: points[0],
            area,
            pressure_at_rest: self.at_rest(points[0])?[1],
        });
        Ok(self.mesh.links.len() - 1)
    }

    /// For a node that is updated.
    fn add_sides(&mut self, node: usize) -> Result<()> {
        let Node { ref volume, centre, at_rest: [density, pressure], .. } = self.mesh.nodes[node];
        let (volume, firsts, mut push) =
            (volume.clone(), [self.mesh.sides.len(), self.mesh.walls.len()], [0.0; 2]);
        for face in &volume.faces {
            let number = self.link(node, face)?;
            let link = &self.mesh.links[number];
            push[link.axis] += [-link.area, link.area][face.edge % 2] * (link.pressure_at_rest - pressure);
            self.mesh.sides.push((number, 1 - face.edge % 2));
        }
        for &wall in &volume.walls {
            let ((point, per_length), length) =
                (self.centroid(wall.ends), (wall.normal[0].powi(2) + wall.normal[1].powi(2)).sqrt());
            let (normal, area, pressure_at_rest) =
                (wall.normal.map(|part| part / length), length * per_length, self.at_rest(point)?[1]);
            push = [0, 1].map(|axis| push[axis] + area * normal[axis] * (pressure_at_rest - pressure));
            self.mesh.walls.push(WallPiece {
                wall,
                node,
                point,
                offset: self.case.grid.offset(centre, point),
                normal,
                area,
                pressure_at_rest,
            });
        }
        let own = &mut self.mesh.nodes[node];
        (own.sides, own.walls) = (firsts[0]..self.mesh.sides.len(), firsts[1]..self.mesh.walls.len());
        if self.case.has_equilibrium() {
            own.pull = push.map(|force| force / (density * volume.size));
        }
        Ok(())
    }

    /// Once a node has its stencil. The step allows for modes up to a `decay_rate`.
    fn measure_for_viscosity(&mut self, n: usize, decay_rate: f64) {
        let (nodes, grid) = (&self.mesh.nodes, &self.case.grid);
        let (Node { volume, centre, stencil, .. }, mut moments) = (&nodes[n], [[0.0; 3]; 2]);
        for &(other, weights) in &self.mesh.stencils[stencil.clone()] {
            let [x, y] = grid.offset(*centre, nodes[other as usize].centre);
            moments = [0, 1].map(|axis| {
                [0, 1, 2].map(|k| moments[axis][k] + 0.5 * weights[axis] * [x * x, x * y, y * y][k])
            });
        }
        let (mut conductance, mut surface, mut widening) = (0.0, 0.0, 0.0);
        for face in &volume.faces {
            let (area, sign) = (face.length * self.centroid(face.ends).1, [-1.0, 1.0][face.edge % 2]);
            let way = face
                .other
                .and_then(|root| self.numbers.get(&root))
                .map(|&other| grid.offset(*centre, nodes[other].centre).map(|part| sign * part));
            conductance += way.map_or(0.0, |way| area / Link::distance(face.edge / 2, way));
            (surface, widening) =
                (surface + area, widening + if face.edge / 2 == 1 { sign * area } else { 0.0 });
        }
        for wall in &volume.walls {
            let per_length = self.centroid(wall.ends).1;
            (surface, widening) = (
                surface + per_length * libm::hypot(wall.normal[0], wall.normal[1]),
                widening + per_length * wall.normal[1],
            );
        }
        let (size, hoop) = (volume.size, if grid.geometry.power() > 0 { centre[1].powi(-2) } else { 0.0 });
        let own = &mut self.mesh.nodes[n];
        own.conducting = (decay_rate / (2.0 * conductance / size + hoop)).min(1.0);
        (own.moments, own.thickness, own.widening) = (moments, size / surface, widening / size);
    }

    /// A slope is fitted to the volumes across the faces, and at a wall also to those that lie across the faces of these at a right angle.
    /// All are reached through gas, so none lies behind a thin body.
    fn add_stencil(&mut self, node: usize) -> Result<()> {
        let (volume, centre, grid) =
            (self.mesh.nodes[node].volume.clone(), self.mesh.nodes[node].centre, &self.case.grid);
        let mut roots = Vec::new();
        for (face, root) in volume.faces.iter().filter_map(|face| Some((face, face.other?))) {
            roots.push(root);
            if !volume.walls.is_empty() {
                roots.extend(
                    self.volume(root)
                        .faces
                        .iter()
                        .filter(|it| it.edge / 2 != face.edge / 2)
                        .filter_map(|it| it.other),
                );
            }
        }
        roots.sort_unstable();
        roots.dedup();
        roots.retain(|&root| root != volume.root && self.case.scheme.degree > 0);
        let mut others = roots.into_iter().map(|root| self.node(root)).collect::<Result<Vec<_>>>()?;
        others.sort_by_cached_key(|&other| self.geometry.order(self.mesh.nodes[other].centre));

        // In cells, so that their shape does not matter, and weighted with the inverse square of the distance.
        let offsets = others.iter().map(|&other| {
            let offset = grid.offset(centre, self.mesh.nodes[other].centre);
            let [x, y] = [0, 1].map(|axis| offset[axis] / grid.spacing(axis));
            (other as u32, [x, y], 1.0 / (x * x + y * y))
        });
        let [xx, xy, yy] = offsets.clone().fold([0.0; 3], |[xx, xy, yy], (_, [x, y], weight)| {
            [xx + weight * x * x, xy + weight * x * y, yy + weight * y * y]
        });
        let (determinant, trace) = (xx * yy - xy * xy, xx + yy);
        let stencil: Vec<_> = offsets
            .map(|(other, [x, y], weight)| {
                let slopes = if determinant > FLAT * trace * trace {
                    [(yy * x - xy * y) / determinant, (xx * y - xy * x) / determinant]
                } else {
                    [(xx * x + xy * y) / (trace * trace), (xy * x + yy * y) / (trace * trace)]
                };
                (other, [0, 1].map(|axis| weight * slopes[axis] / grid.spacing(axis)))
            })
            .collect();

        let (first, start) = (self.mesh.stencils.len(), self.mesh.offsets.len());
        let lines =
            volume.faces.iter().map(|face| face.ends).chain(volume.walls.iter().map(|wall| wall.ends));
        let offsets: Vec<_> = lines.map(|ends| grid.offset(centre, self.centroid(ends).0)).collect();
        self.mesh.stencils.extend(stencil);
        let sides = volume
            .faces
            .iter()
            .map(|face| face.other.is_none().then_some([0, 1].map(|axis| f64::from(axis == face.edge / 2))));
        let outwards = sides
            .chain(volume.walls.iter().map(|wall| Some(wall.normal)))
            .zip(&offsets)
            .filter_map(|(normal, offset)| {
                let [x, y] = normal?;
                Some([x, y].map(|part| part * ((offset[0] * x + offset[1] * y) / (x * x + y * y))))
            });
        self.mesh.offsets.extend(offsets.iter().copied().chain(outwards));
        let middle = start + offsets.len();
        let own = &mut self.mesh.nodes[node];
        (own.stencil, own.points, own.outwards) =
            (first..self.mesh.stencils.len(), start..middle, middle..self.mesh.offsets.len());
        Ok(())
    }
}

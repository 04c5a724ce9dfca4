//! `[[solid]]`: the bodies that the gas flows around.

use super::viscosity::{NoSlip, WallState};
use std::path::Path;
use std::sync::Arc;

use super::Case;
use super::document::Node;
use super::keys::{Table, same_word, word};
use super::message::quoted;
use super::names::check_name;
use super::outline;
use super::scope::Scope;
use super::state::Formula;
use crate::Result;
use crate::body::{CellKind, CutGeometry, Outline, Point, Rectangle, Shape, Shapes};
use crate::equations::Equations;
use crate::grid::{Block, Grid, Levels, Patch};
use crate::limiter::{LimiterKind, Scheme};
use crate::parallel::{Comm, Reduction};
use crate::word::choice;

choice! {
    /// `scheme.surface`.
    Surface { Cut = "cut", Staircase = "staircase" }
}

#[derive(Clone, Debug)]
pub(crate) struct Body {
    pub name: String,
    pub(super) form: Form,
    /// Unless the gas slips along it.
    pub(super) wall: Option<NoSlip>,
    /// What messages point to.
    node: Node,
}

#[derive(Clone, Debug)]
pub(super) enum Form {
    Where(Formula),
    Outline(Arc<Outline>),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Solids {
    pub bodies: Vec<Body>,
    pub shapes: Shapes,
    /// Without it a cell is solid if its centre is.
    pub cut: Option<Arc<CutGeometry>>,
}

impl Shape for Formula {
    fn contains(&self, [x, y]: Point) -> bool {
        self.expression.evaluate(&[x, y, 0.0]) != 0.0
    }

    fn covers(&self, rectangle: Rectangle) -> Option<bool> {
        self.expression.within(rectangle).truth()
    }
}

impl Body {
    /// That of its wall at a point and a time, unless the gas slips along it.
    pub fn wall_at(&self, [x, y]: Point, t: f64) -> Result<Option<WallState>> {
        self.wall.as_ref().map(|wall| wall.at(&[x, y, t])).transpose()
    }
}

impl Solids {
    /// Files are relative to a `folder`.
    pub(super) fn read(
        node: &Node,
        (equations, is_viscous): (&Equations, bool),
        dimensions: usize,
        folder: &Path,
        scope: &mut Scope,
    ) -> Result<Self> {
        if !equations.is_gas() {
            return Err(node.error("only a gas flows around a body; a scalar law's flux would run into it"));
        }
        let mut solids = Self::default();
        for (n, item) in node.items().iter().enumerate() {
            let table = Table::new(item, &["name", "where", "outline", "scale", "rotate", "move", "wall"])?;
            let name = table.optional("name", |node| {
                let name = node.text().ok_or_else(|| node.mismatch("a name in quotes"))?;
                check_name(name, node).map(|()| name.to_owned())
            })?;
            let name = name.unwrap_or_else(|| format!("solid{}", n + 1));
            if solids.bodies.iter().any(|other| same_word(&other.name, &name)) {
                return Err(table
                    .get("name")
                    .unwrap_or(item)
                    .error(&format!("another body is called {} too; rename one", quoted(&name))));
            }
            let (form, node) = match (table.get("where"), table.get("outline")) {
                (Some(_), Some(node)) => {
                    return Err(node.error("`where` gives the body's shape too; keep only one of them"));
                }
                (None, Some(node)) if dimensions == 1 => {
                    return Err(node.error("a 1D case has no outlines; use `where`"));
                }
                (None, Some(node)) => {
                    (Form::Outline(Arc::new(outline::read(node, &table, folder, scope)?)), node)
                }
                (_, None) => {
                    let node = table.require("where", "\"x > 0.6\"")?;
                    if let Some(other) = ["scale", "rotate", "move"].iter().find_map(|key| table.get(key)) {
                        return Err(
                            other.error("this is for a body with an `outline`; change the condition instead")
                        );
                    }
                    let formula = Formula::read(node, dimensions, scope)?;
                    if formula.expression.depends_on_time() {
                        return Err(node.error("a body cannot move; leave t out"));
                    }
                    (Form::Where(formula), node)
                }
            };
            solids.shapes.0.push(match &form {
                Form::Where(formula) => Arc::new(formula.clone()),
                Form::Outline(outline) => outline.clone(),
            });
            let wall = table
                .optional("wall", |node| NoSlip::of_body(node, is_viscous, dimensions, scope))?
                .flatten();
            if dimensions == 1 {
                wall.iter().try_for_each(|wall| wall.lies_along(0))?;
            }
            solids.bodies.push(Body { name, form, wall, node: node.clone() });
        }
        Ok(solids)
    }

    /// Whether the bodies are cut out of the subcells, given any `scheme.surface`.
    pub(super) fn are_cut(&self, node: Option<&Node>, scheme: &Scheme, dimensions: usize) -> Result<bool> {
        let is_possible = dimensions == 2 && scheme.limiter == LimiterKind::Subcell;
        match node.map(|node| word(node).map(|surface| (node, surface))).transpose()? {
            Some((node, Surface::Cut)) if self.any() && !is_possible => {
                Err(node
                    .error("cut bodies need a 2D grid and scheme.limiter = \"subcell\"; use \"staircase\""))
            }
            asked => {
                Ok(self.any() && is_possible && asked.is_none_or(|(_, surface)| surface == Surface::Cut))
            }
        }
    }

    pub fn any(&self) -> bool {
        !self.bodies.is_empty()
    }

    pub fn surface(&self) -> Surface {
        if self.cut.is_some() { Surface::Cut } else { Surface::Staircase }
    }

    /// For a cell of the finest grid. [`Case::count_fluid`] finds any faulty formula.
    pub fn kind(&self, grid: &Grid, cell: [usize; 2]) -> CellKind {
        match &self.cut {
            Some(cut) => cut.kind(cell),
            None if self.any() && self.shapes.contains(centre(grid, cell)) => CellKind::Solid,
            None => CellKind::Plain,
        }
    }

    /// The number of the body that a solid cell belongs to.
    pub fn body_in(&self, grid: &Grid, cell: [usize; 2]) -> usize {
        self.shapes.at(centre(grid, cell)).unwrap_or(0)
    }

    /// Whether bodies cover the centres of all cells along a side (0 lower, 1 upper) of the domain.
    pub(super) fn cover_side(&self, grid: &Grid, axis: usize, side: usize) -> bool {
        let whole = Block { start: [0; 2], cells: grid.cells };
        self.any()
            && (0..grid.cells[1 - axis])
                .all(|n| self.shapes.contains(centre(grid, whole.on_side(axis, side, n))))
    }
}

pub(super) fn centre(grid: &Grid, cell: [usize; 2]) -> Point {
    [0, 1].map(|axis| grid.position(axis, cell[axis], 0.0))
}

impl Case {
    /// For a cell that is 2^`halvings` times as large as the finest. No such cell is solid only in part.
    pub(crate) fn cell_kind(&self, halvings: usize, cell: [usize; 2]) -> CellKind {
        self.solids.kind(&self.grid, cell.map(|index| index << halvings))
    }

    pub(crate) fn is_solid(&self, halvings: usize, cell: [usize; 2]) -> bool {
        self.cell_kind(halvings, cell) == CellKind::Solid
    }

    /// Whether a run records the forces on bodies and the gas along them.
    pub(crate) fn has_forces(&self) -> bool {
        self.solids.any() && self.grid.dimensions == 2
    }

    /// The columns of `forces.csv` after the time.
    pub(crate) fn force_columns(&self) -> Vec<String> {
        self.solids
            .bodies
            .iter()
            .flat_map(|body| ["force_x", "force_y", "moment"].map(|load| format!("{}.{load}", body.name)))
            .collect()
    }

    /// The geometry of the bodies, if they make a cut cell of a finest one.
    pub(crate) fn cut_at(&self, cell: [usize; 2]) -> Option<&CutGeometry> {
        self.solids.cut.as_deref().filter(|cut| cut.kind(cell) == CellKind::Cut)
    }

    /// Whether a point is within a body, as the scheme sees that.
    pub(crate) fn is_in_solid(&self, point: Point) -> bool {
        let cell = |axis: usize| {
            (((point[axis] - self.grid.lower[axis]) / self.grid.spacing(axis)) as usize)
                .min(self.grid.cells[axis] - 1)
        };
        self.solids.any()
            && self.solids.shapes.contains(if self.solids.cut.is_some() {
                point
            } else {
                centre(&self.grid, [0, 1].map(cell))
            })
    }

    /// Those of a patch's cells that are not solid.
    pub(crate) fn fluid_in(&self, levels: &Levels, patch: Patch) -> usize {
        let (block, halvings) = (levels.block(patch), levels.finest - patch.level);
        match halvings {
            0 if self.solids.any() => block.indices().filter(|&cell| !self.is_solid(0, cell)).count(),
            _ => block.cell_count() * usize::from(!self.is_solid(halvings, block.start)),
        }
    }

    /// Collective: the finest cells that are not solid. Refuses a body that the grid misses, and bodies that cover all.
    pub(crate) fn count_fluid(&self, comm: &Comm) -> Result<usize> {
        let (bodies, grid) = (&self.solids.bodies, &self.grid);
        let Some(last) = bodies.last() else { return Ok(grid.cell_count()) };
        let share = |rank: usize| (grid.cell_count() as u128 * rank as u128 / comm.size() as u128) as usize;
        // Whether each body is seen, and then how many cells are left.
        let mut found = vec![0_u64; bodies.len() + 1];
        comm.agree((share(comm.rank())..share(comm.rank() + 1)).try_for_each(|n| {
            let cell = [n % grid.cells[0], n / grid.cells[0]];
            let ([x, y], kind) = (centre(grid, cell), self.cell_kind(0, cell));
            for (body, is_seen) in bodies.iter().zip(&mut found) {
                *is_seen |= u64::from(match &body.form {
                    Form::Where(formula) => formula.value(&[x, y, 0.0])? != 0.0,
                    Form::Outline(outline) => *is_seen == 0 && outline.contains([x, y]),
                });
            }
            for (_, volume) in
                self.solids.cut.iter().filter(|_| kind == CellKind::Cut).flat_map(|cut| cut.volumes(cell))
            {
                volume.iter().flat_map(|volume| &volume.walls).for_each(|wall| found[wall.body] = 1);
            }
            found[bodies.len()] += u64::from(kind != CellKind::Solid);
            Ok(())
        }))?;
        // This share of the grid is not the one that the rank will hold.
        self.solids.cut.iter().filter(|_| comm.size() > 1).for_each(|cut| cut.forget());
        comm.reduce(&mut found, Reduction::Sum);
        match found.iter().position(|&it| it == 0).map(|n| bodies.get(n)) {
            Some(Some(body)) if self.solids.cut.is_some() => Err(body.node.error("this covers no cell's centre and crosses no subcell's edge; refine the grid, or check where the body lies")),
            Some(Some(body)) => Err(body.node.error("this covers no cell's centre; refine the grid, or thicken the body")),
            Some(None) => Err(last.node.error("the solids cover every cell, and leave no gas; `where` says where a body is")),
            None => Ok(found[bodies.len()] as usize),
        }
    }
}

//! A rank's cells as a list of patches. Its block of a uniform grid is one large patch.

use crate::case::Case;
use std::ops::Range;
use std::rc::Rc;

use super::edge_sweep::EdgeSweep;
use super::trimming::parted;
use crate::grid::{Band, Field, Levels, Links, LocalPatch, Patch, PatchLayout, Place, beyond};
use crate::parallel::Team;

/// The face between a plain cell and one that is solid or cut.
#[derive(Clone, Copy)]
pub(in crate::solver) struct BodyFace {
    /// The plain one, and its `2 * axis + side`.
    pub cell: [usize; 2],
    pub place: Place,
    pub edge: usize,
    pub is_cut: bool,
    /// The one that the other cell's centre lies in.
    pub body: usize,
}

pub(in crate::solver) struct Mesh {
    pub team: Team,
    pub links: Links,
    /// They cover each row once.
    pub bands: Vec<Band>,
    /// The same cells in the order of a sweep. Those that other ranks wait for come first.
    pub sweep: Rc<[Band]>,
    /// For a uniform block whose edges go to other ranks.
    pub edge_sweep: Option<EdgeSweep>,
    /// On an adaptive grid, once it has patches.
    pub layout: Option<PatchLayout>,
    /// The rank's cells that are not solid.
    pub fluid_cells: usize,
    block: [LocalPatch; 1],
}

impl Mesh {
    /// One that is not linked to anything yet.
    pub fn new(team: Team) -> Self {
        Self {
            block: [LocalPatch::of_block(team.block)],
            team,
            links: Links::default(),
            bands: Vec::new(),
            sweep: Rc::new([]),
            edge_sweep: None,
            layout: None,
            fluid_cells: 0,
        }
    }

    /// Links the team's block of a uniform grid, which holds the `state` and is swept in strips of `strip` tiles.
    pub fn link_block(&mut self, state: &Field, strip: usize) {
        let Team { grid, partition, comm, .. } = &self.team;
        self.links = Links::of_block(grid, partition, comm.rank());
        let (edge_sweep, sweep) = EdgeSweep::new(state, strip, &self.links, grid.dimensions).unzip();
        let part =
            |band: Band| if band.is_inner || edge_sweep.is_none() { parted(band, state) } else { vec![band] };
        self.sweep =
            sweep.unwrap_or_else(|| state.whole().strips(strip)).into_iter().flat_map(part).collect();
        (self.bands, self.edge_sweep, self.fluid_cells) =
            (vec![state.whole()], edge_sweep, state.fluid_cells());
    }

    /// Takes on the patches of an adaptive grid, which hold the `state`.
    pub fn link_patches(&mut self, state: &Field, layout: PatchLayout, links: Links) {
        (self.bands, self.sweep) = (layout.bands.clone(), layout.bands.as_slice().into());
        (self.layout, self.links, self.fluid_cells) = (Some(layout), links, state.fluid_cells());
    }

    /// In the order of the rank's cells.
    pub fn patches(&self) -> &[LocalPatch] {
        self.layout.as_ref().map_or(&self.block, |layout| &layout.locals)
    }

    pub fn levels(&self) -> Levels {
        self.layout.as_ref().map_or(Levels { grid: self.team.grid, finest: 0 }, |layout| layout.tree.levels)
    }

    /// Some tiles in row `j` of a band whose values nothing reads before the sweep gets near them: they hold no ghost,
    /// and no cell that one is made from. Patches of an adaptive grid are too small to have any.
    #[inline]
    pub fn interior(&self, field: &Field, band: &Band, j: isize) -> Range<usize> {
        let is_edge = self.team.grid.dimensions == 2 && (j == 0 || j + 1 == field.cells()[1] as isize);
        let is_held = self.edge_sweep.is_some() && !band.is_inner;
        if is_edge || is_held || self.layout.is_some() { 0..0 } else { 2..field.tiles() }
    }

    /// The number of a place's flag. Flags lie as `[j][i]`.
    #[inline]
    pub fn number(&self, [i, j]: Place) -> usize {
        j as usize * self.team.block.cells[0] + i as usize
    }

    /// The place of the cell that covers a finest one, and its halvings from the finest level, if it is the rank's.
    pub fn locate(&self, cell: [usize; 2]) -> Option<(Place, usize)> {
        let finest = self.levels().finest;
        let local = match &self.layout {
            Some(layout) => layout.local(layout.tree.leaf_at(Patch::of_cell(finest, cell)))?,
            None => &self.block[0],
        };
        let halvings = finest - local.patch.level;
        let place = [0, 1].map(|axis| {
            local.corner[axis] + (cell[axis] >> halvings) as isize - local.block.start[axis] as isize
        });
        local.cell_at(place).map(|_| (place, halvings))
    }

    /// The rank that has a finest cell, which on an adaptive grid must be near this rank's.
    pub fn owner(&self, cell: [usize; 2]) -> usize {
        match &self.layout {
            Some(PatchLayout { tree, .. }) => {
                tree.holder(tree.leaf_at(Patch::of_cell(tree.levels.finest, cell)))
            }
            None => self.team.partition.holder(cell),
        }
    }

    /// The rank's finest cells that are solid or cut, or lie beside one that is.
    pub fn cells_near_bodies(&self, field: &Field) -> impl Iterator<Item = ([usize; 2], Place)> {
        let finest = self
            .patches()
            .iter()
            .filter(|local| field.solids().is_some() && local.patch.level == self.levels().finest);
        let cells = finest.flat_map(|local| local.block.indices().map(|cell| (cell, local.place(cell))));
        cells.filter(|&(_, place)| {
            field.is_solid(place) || (0..4).any(|edge| field.is_solid(beyond(place, edge / 2, edge % 2)))
        })
    }

    /// Those of the rank's cells.
    pub fn body_faces(&self, case: &Case, field: &Field) -> impl Iterator<Item = BodyFace> {
        let (levels, plain) =
            (self.levels(), self.cells_near_bodies(field).filter(|&(_, place)| !field.is_solid(place)));
        plain.flat_map(move |(cell, place)| {
            (0..2 * case.grid.dimensions).filter_map(move |edge| {
                let other = beyond(place, edge / 2, edge % 2);
                let solid = levels
                    .across(levels.finest, cell, edge / 2, edge % 2)
                    .filter(|_| field.is_solid(other))?;
                Some(BodyFace {
                    cell,
                    place,
                    edge,
                    is_cut: field.is_cut(other),
                    body: case.solids.body_in(&case.grid, solid),
                })
            })
        })
    }

    /// The inverse of [`Self::number`].
    pub fn place(&self, number: usize) -> Place {
        let width = self.team.block.cells[0];
        [number % width, number / width].map(|index| index as isize)
    }

    /// The index on its level of the rank's cell whose flag has a [`Self::number`], and its halvings from the finest level.
    pub fn cell(&self, number: usize) -> ([usize; 2], usize) {
        let (place, finest) = (self.place(number), self.levels().finest);
        let found =
            self.patches().iter().find_map(|local| Some((local.cell_at(place)?, finest - local.patch.level)));
        found.expect("only the rank's own cells are named")
    }

    /// The finest cell in its lower corner.
    pub fn finest_cell(&self, number: usize) -> [usize; 2] {
        let (cell, halvings) = self.cell(number);
        cell.map(|index| index << halvings)
    }

    /// Where the flags of the rank's cells lie, a row of a patch at a time.
    pub fn flag_rows(&self) -> impl Iterator<Item = Range<usize>> {
        let width = self.team.block.cells[0];
        let rows = self.patches().iter().flat_map(LocalPatch::rows);
        rows.map(move |(j, columns)| j * width + columns.start..j * width + columns.end)
    }
}

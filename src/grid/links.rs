//! Where the cells across each patch's faces come from.
//!
//! Across a face within a level, they are copied to the ghosts. Across a change of level they stay
//! where they are, and those of other ranks become remote cells in rows above the bands.

use std::cell::OnceCell;
use std::collections::{BTreeMap, HashMap};

use super::patch_layout::{LocalPatch, Neighbour, PatchLayout};
use super::{Grid, Outer, Partition, Place, beyond};

/// The cells that this rank and another swap, each in the order of the sender's leaves.
#[derive(Default)]
pub(crate) struct Traffic {
    /// Each with the edge of the sender's cell, `2 * axis + side`, at which the receiver lies.
    pub sent: Vec<(Place, usize)>,
    pub received: Vec<(Place, usize)>,
}

/// A cell's face that meets the next finer level.
#[derive(Clone, Copy)]
pub(crate) struct Mortar {
    /// The coarse cell, and then the two fine ones in ascending order. In 1D those are the same.
    pub cells: [Place; 3],
    /// Of the coarse cell.
    pub side: usize,
    /// Whether the coarse cell is the rank's own, and whether the fine ones are.
    pub is_own: [bool; 2],
    /// The coarse cell's halvings from the finest level, its index along the face, and the number of its level's faces below this one.
    pub whereabouts: [u32; 3],
}

impl Mortar {
    /// Which of its cells are the rank's own, each once.
    pub fn own_cells(&self) -> impl Iterator<Item = usize> {
        (0..3).filter(|&cell| self.is_own[cell.min(1)] && (cell < 2 || self.cells[1] != self.cells[2]))
    }
}

#[derive(Default)]
pub(crate) struct Links {
    /// From a cell to a ghost, by the edge of the cell at which the ghost's neighbour lies. Along y each
    /// stands for two cells side by side, from an even column.
    pub copies: [Vec<[Place; 2]>; 4],
    /// By rank.
    pub traffic: BTreeMap<usize, Traffic>,
    /// By axis.
    pub mortars: [Vec<Mortar>; 2],
    /// The cells at the domain's edge, at `2 * axis + side`.
    pub outer: [Vec<Outer>; 4],
    /// The rows that the field needs.
    pub height: usize,
    /// From a cell and its edge at a mortar to the first cell across that.
    opposite: OnceCell<HashMap<(Place, usize), Place>>,
}

struct Linker<'a> {
    patch_layout: &'a PatchLayout,
    links: Links,
    /// The sender's leaf, the edge of that, the cell's index along it, and where the cell goes.
    arrivals: Vec<(usize, usize, usize, Place)>,
    remote_cells: usize,
}

impl Links {
    pub fn new(patch_layout: &PatchLayout) -> Self {
        let mut linker =
            Linker { patch_layout, links: Self::default(), arrivals: Vec::new(), remote_cells: 0 };
        for local in &patch_layout.locals {
            for edge in 0..2 * patch_layout.tree.levels.grid.dimensions {
                linker.link(local, edge / 2, edge % 2);
            }
        }
        let Linker { mut links, mut arrivals, remote_cells, .. } = linker;
        arrivals.sort_unstable();
        for (leaf, edge, _, place) in arrivals {
            links.traffic.entry(patch_layout.tree.holder(leaf)).or_default().received.push((place, edge));
        }
        Self { height: patch_layout.extent[1] + remote_cells.div_ceil(patch_layout.extent[0]), ..links }
    }

    /// For a rank's block of a uniform grid.
    pub fn of_block(grid: &Grid, partition: &Partition, rank: usize) -> Self {
        let block = partition.block(rank);
        let mut links = Self { height: block.cells[1], ..Self::default() };
        for edge in 0..2 * grid.dimensions {
            let (axis, side) = (edge / 2, edge % 2);
            let cells = |side: usize| (0..block.cells[1 - axis]).map(move |n| block.on_side(axis, side, n));
            let places = cells(side).map(|cell| block.place(cell));
            // The ghosts on the opposite side come from this edge of a block.
            let ghosts = cells(1 - side).map(|cell| beyond(block.place(cell), axis, 1 - side));
            let neighbour = |side: usize| partition.neighbour(rank, axis, side, grid.periodic[axis]);
            if let Some(sender) = neighbour(1 - side).filter(|&sender| sender != rank) {
                links.traffic.entry(sender).or_default().received.extend(ghosts.clone().map(|it| (it, edge)));
            }
            match neighbour(side) {
                None => links.outer[edge].extend(cells(side).map(|cell| Outer {
                    place: block.place(cell),
                    halvings: 0,
                    along: cell[1 - axis],
                })),
                Some(other) if other == rank => {
                    links.copies[edge].extend(places.zip(ghosts).step_by(1 + axis).map(<[_; 2]>::from));
                }
                Some(other) => {
                    links.traffic.entry(other).or_default().sent.extend(places.map(|it| (it, edge)))
                }
            }
        }
        links
    }

    /// The coarser cell across a side of another, or the first of the finer ones.
    pub fn across(&self, place: Place, axis: usize, side: usize) -> Option<Place> {
        let entries = |(axis, &Mortar { cells: [coarse, first, second], side, .. }): (usize, &Mortar)| {
            let edge = 2 * axis + side;
            [((coarse, edge), first), ((first, edge ^ 1), coarse), ((second, edge ^ 1), coarse)]
        };
        let mortars = (0..2).flat_map(|axis| self.mortars[axis].iter().map(move |mortar| (axis, mortar)));
        self.opposite
            .get_or_init(|| mortars.flat_map(entries).collect())
            .get(&(place, 2 * axis + side))
            .copied()
    }
}

impl Linker<'_> {
    fn link(&mut self, local: &LocalPatch, axis: usize, side: usize) {
        let (patch_layout, level, neighbours) =
            (self.patch_layout, local.patch.level, local.neighbours[2 * axis + side]);
        let (levels, count) = (&patch_layout.tree.levels, local.block.cells[1 - axis]);
        let place = |n: usize| local.place(local.block.on_side(axis, side, n));
        if let Neighbour::Same(leaf) = neighbours
            && let Some(other) = patch_layout.local(leaf)
        {
            let copy = |n: usize| {
                [other.place(other.block.on_side(axis, 1 - side, n)), beyond(place(n), axis, side)]
            };
            if copy(0)[0] != copy(0)[1] {
                self.links.copies[2 * axis + 1 - side].extend((0..count).step_by(1 + axis).map(copy));
            }
            return;
        }
        for n in 0..count {
            let cell = local.block.on_side(axis, side, n);
            let (Some(leaf), Some(across)) = (neighbours.leaf(n), levels.across(level, cell, axis, side))
            else {
                self.links.outer[2 * axis + side].push(Outer {
                    place: place(n),
                    halvings: levels.finest - level,
                    along: cell[1 - axis],
                });
                continue;
            };
            let is_own = patch_layout.own.contains(&leaf);
            if !is_own {
                self.links
                    .traffic
                    .entry(patch_layout.tree.holder(leaf))
                    .or_default()
                    .sent
                    .push((place(n), 2 * axis + side));
            }
            let (edge, second) = (2 * axis + 1 - side, levels.grid.dimensions - 1);
            match neighbours {
                Neighbour::Finer(_) => {
                    let mut fine = across.map(|index| 2 * index);
                    fine[axis] += 1 - side;
                    let first = self.find(leaf, edge, fine);
                    fine[1 - axis] += second;
                    let cells =
                        [place(n), first, if second == 0 { first } else { self.find(leaf, edge, fine) }];
                    self.links.mortars[axis].push(Mortar {
                        cells,
                        side,
                        is_own: [true, is_own],
                        whereabouts: [levels.finest - level, cell[1 - axis], cell[axis] + side]
                            .map(|it| it as u32),
                    });
                }
                Neighbour::Coarser(_) if is_own || n % 2 == 1 => {}
                Neighbour::Coarser(_) => {
                    let cells =
                        [self.find(leaf, edge, across.map(|index| index / 2)), place(n), place(n + second)];
                    self.links.mortars[axis].push(Mortar {
                        cells,
                        side: 1 - side,
                        is_own: [false, true],
                        whereabouts: [levels.finest - level + 1, cell[1 - axis] / 2, (cell[axis] + side) / 2]
                            .map(|it| it as u32),
                    });
                }
                _ => self.arrivals.push((leaf, edge, across[1 - axis], beyond(place(n), axis, side))),
            }
        }
    }

    /// The place of a cell at an edge of its leaf, as a remote cell if that is another rank's.
    fn find(&mut self, leaf: usize, edge: usize, cell: [usize; 2]) -> Place {
        if let Some(local) = self.patch_layout.local(leaf) {
            return local.place(cell);
        }
        let [width, rows] = self.patch_layout.extent;
        let place = [self.remote_cells % width, rows + self.remote_cells / width].map(|index| index as isize);
        self.remote_cells += 1;
        self.arrivals.push((leaf, edge, cell[1 - edge / 2], place));
        place
    }
}

//! One rank's state, and all that acts on it.

use super::balance::Balance;
use super::bodies::cells::CutCells;
use super::bodies::walls::Walls;
use super::boundary::conditions::Boundaries;
use super::kernels::Kernels;
use super::mesh::occupancy::occupy_block;
use super::mesh::patches::Mesh;
use super::ranges::Ranges;
use super::timings::Timings;
use super::viscous::edges::ViscousEdges;
use crate::Result;
use crate::case::Case;
use crate::grid::{Field, Marks};
use crate::indicator::OTHER_BIT;
use crate::limiter::{Allowed, Scheme};
use crate::parallel::{Halo, Packet, Team};

/// Between stages, the ghosts and the marks are ready for the next one.
pub(super) struct Stages {
    pub mesh: Mesh,
    /// For the state and the marks.
    pub halo: Halo,
    /// For the indicator and for reductions, whose messages are sent while those are on their way.
    pub indicator_halo: Halo,
    pub kernels: Kernels,
    pub boundaries: Boundaries,
    pub state: Field,
    /// Those of the latest stage, `[j][i]`.
    pub flags: Vec<u8>,
    /// The cells and ghosts that the next update takes for subcells.
    pub marks: Marks,
    /// The cells that count as troubled in this step because a jump enters them through the boundary.
    pub entering: Vec<usize>,
    /// Those whose mean was not admissible, or not within the bounds, in the first stage of the step that had any.
    pub inadmissible: Vec<usize>,
    pub balance: Option<Balance>,
    pub cut: Option<CutCells>,
    /// If the forces on bodies are recorded.
    pub walls: Option<Walls>,
    pub viscous: Option<ViscousEdges>,
    /// At the Gauss points, if it varies.
    pub gravity: Option<Field>,
    pub scalar: ScalarRange,
    pub ranges: Ranges,
    pub scheme: Scheme,
    pub allowed: Allowed,
    /// The finest cells of the whole grid that are not solid.
    pub fluid_cells: usize,
    /// What the other ranks have yet to hear of, while the end of a step waits to tell them.
    pub unshared: Option<Parts>,
    /// Whether subcells stay so in this step. Cells that keep gaining and losing their flags would never let a flow settle.
    pub keeps_flags: bool,
    /// Whether the indicator has sent its messages in this stage.
    pub has_communicated: bool,
    /// Whether the diagnostics have seen the state during its last update.
    pub is_examined: bool,
    /// For each tile, whether its prediction is left to the sweep.
    pub unpredicted: Vec<bool>,
    pub timings: Timings,
}

/// What is known of a scalar's extremes during a step.
pub(super) struct ScalarRange {
    /// Its lowest and highest value when the step began.
    pub range: [f64; 2],
    /// Whether each of its bounds holds after every stage, or only after the step.
    pub strict: [bool; 2],
    /// Whether a mean has passed each of them since this was last cleared.
    pub breached: [bool; 2],
}

/// What an exchange of ghosts brings up to date.
#[derive(Clone, Copy, Default)]
pub(super) struct Parts {
    pub state: bool,
    pub marks: bool,
}

impl Parts {
    pub const STATE: Self = Self { state: true, marks: false };
    pub const MARKS: Self = Self { state: false, marks: true };
    pub const BOTH: Self = Self { state: true, marks: true };
}

impl Stages {
    /// Collective. The state starts as zeros, and an adaptive grid without any patches.
    pub fn new(case: &Case, team: Team, kernels: Kernels) -> Result<Self> {
        let (block, is_uniform) = (team.block, case.adapt.is_none());
        let mut stages = Self {
            fluid_cells: case.count_fluid(&team.comm)?,
            halo: Halo::new(&team.comm),
            indicator_halo: Halo::new(&team.comm),
            cut: case.solids.cut.as_ref().map(|_| CutCells::new(case, &team.comm)),
            walls: None,
            viscous: case.viscosity.as_ref().map(|viscosity| ViscousEdges::new(case, viscosity)),
            mesh: Mesh::new(team),
            boundaries: Boundaries::new(case),
            state: Field::new(&block, case.grid.dimensions, case.values_per_cell(), kernels.lanes),
            flags: vec![0; block.cell_count()],
            marks: Marks::new(&block, kernels.lanes),
            entering: Vec::with_capacity(2 * (block.cells[0] + block.cells[1])),
            inadmissible: Vec::new(),
            balance: None,
            gravity: None,
            scalar: ScalarRange { range: [0.0; 2], strict: [true; 2], breached: [false; 2] },
            ranges: Ranges::EMPTY,
            scheme: case.scheme,
            allowed: case.allowed(),
            unshared: None,
            keeps_flags: false,
            has_communicated: false,
            is_examined: false,
            unpredicted: Vec::new(),
            timings: Timings::default(),
            kernels,
        };
        if is_uniform {
            occupy_block(case, &block, &mut stages.state);
            stages.mesh.link_block(&stages.state, stages.kernels.strip);
            stages.follow_links();
        }
        Ok(stages)
    }

    /// Tells all that depends on them of the mesh's new links.
    pub fn follow_links(&mut self) {
        let links = &self.mesh.links;
        self.entering.clear();
        self.unpredicted.resize(self.marks.tile_count(), false);
        self.halo.packets = links.traffic.keys().map(|&rank| Packet::new(rank)).collect();
        self.boundaries.border(&links.outer);
        self.kernels.terms.follow(&links.mortars, self.state.cells()[1]);
    }

    /// The flags of the rank's cells, in their order. A cut cell has one here, though the kernels must not see it.
    pub fn read_flags(&mut self, flags: &mut Vec<u8>) {
        self.flag_cut_cells(OTHER_BIT);
        flags.clear();
        self.mesh.flag_rows().for_each(|row| flags.extend_from_slice(&self.flags[row]));
        self.flag_cut_cells(0);
    }

    pub fn flag_cut_cells(&mut self, flag: u8) {
        self.cut.iter().flat_map(|cut| &cut.flags[0]).for_each(|&number| self.flags[number] = flag);
    }

    /// The inverse of that.
    pub fn write_flags(&mut self, mut flags: &[u8]) {
        for row in self.mesh.flag_rows() {
            self.flags[row.clone()]
                .copy_from_slice(flags.split_off(..row.len()).expect("each cell has a flag"));
        }
    }

    /// Whether the indicator looks at a stage, given whether that ends the step.
    pub fn detects(&self, is_last: bool) -> bool {
        is_last || !self.kernels.detectors.iter().all(|detector| detector.lasts_a_step())
    }

    /// Whether it can look at each row just after its update. It takes the rows in their order, in the equilibrium's units.
    pub fn scans_in_the_sweep(&self) -> bool {
        self.mesh.edge_sweep.is_none() && self.balance.is_none()
    }

    /// A scalar's bounds that hold after a stage.
    pub fn bounds(&self, is_last: bool) -> Option<[f64; 2]> {
        let (given, none) = (self.scheme.bounds?, [f64::NEG_INFINITY, f64::INFINITY]);
        Some([0, 1].map(|side| if is_last || self.scalar.strict[side] { given[side] } else { none[side] }))
    }
}

//! Which levels are wanted where.
//!
//! A coarser cell may lose the tolerance times the finest grid's own mean error. That is estimated from
//! the finest level's details, and so follows the amplitude of the flow and the size of the cells.

use super::details::{GROUPS, Relative};
use super::losses::{DetailNorms, Details, Losses, Window};
use crate::case::Case;
use crate::grid::{Block, Field, Levels, Patch, Place, SIDE, beyond};
use crate::parallel::{Comm, ExactSum, Reduction};

/// A level is kept for this many finest cells around what needs it. No wave goes further before the next regridding.
pub(super) const MARGIN: usize = 3;
/// Details below this share of a variable's size are round-off.
const NOISE: f64 = 1e-11;
/// An equilibrium may lose this share of its local value, so that waves in it have the right speeds.
pub(super) const BACKGROUND: Relative = Relative { jump: 1.0 / (1e-3 * 1e-3), heat: 0.0 };
/// A pair stays on the finest level if it would lose this share of its own values, as a jump of a hundredth
/// does. Fainter ones are mostly the noise behind a shock.
const JUMP: f64 = 2.5e-3;
/// At a tolerance of 1, a pair on the finest level may get a false pressure of this share of its own.
const HEAT: f64 = 1e-3;

/// The weights of the relative loss on a level, given a scalar's `range`, or 1 for a gas. Without that no pair counts as a jump.
pub(super) fn relative(tolerance: f64, halvings: usize, range: Option<f64>) -> Relative {
    let jump = range.filter(|_| halvings == 0).map_or(0.0, |range| (JUMP * range).powi(-2));
    Relative { jump, heat: (HEAT * tolerance).powi(-2) }
}

/// A jump in a gas is spread over several cells, each with a part of its detail. Against exact
/// solutions its error is at least twice the sum of those. A scalar's shock is no worse than that sum.
const SMEARING: f64 = 2.0;

/// The sum of the finest level's errors, and the size of the solution.
pub(super) struct ErrorEstimate {
    sums: [ExactSum; GROUPS],
    /// Of the first variable and the last.
    sizes: [f64; 2],
    /// The error for each unit of detail, in smooth flow and in troubled cells.
    shares: [f64; 2],
}

impl ErrorEstimate {
    pub fn new(case: &Case) -> Self {
        let (degree, is_gas) = (case.scheme.degree, case.equations.is_gas());
        // In smooth flow a detail is the error of the next coarser level.
        let shares = [1.0 / f64::from(2 << degree), if is_gas && degree > 0 { SMEARING } else { 1.0 }];
        Self { sums: [ExactSum::new(); GROUPS], sizes: [0.0; 2], shares }
    }

    pub fn add_details(&mut self, details: &Details, window: &Window, is_troubled: bool) {
        let share = self.shares[usize::from(is_troubled)];
        self.sums.iter_mut().zip(details.sum(window)).for_each(|(total, sum)| total.add(share * sum));
    }

    pub fn add_values(&mut self, values: [f64; 2]) {
        self.sizes = [0, 1].map(|n| self.sizes[n].max(values[n].abs()));
    }

    /// Collective: the most that a pair on the finest level may lose.
    pub fn allowance(mut self, case: &Case, tolerance: f64, comm: &Comm) -> DetailNorms {
        ExactSum::reduce(&mut self.sums, comm);
        comm.reduce(&mut self.sizes, Reduction::Max);
        let ([first, last], pairs) = (self.sizes, (case.grid.cell_count() * case.grid.dimensions) as f64);
        log::debug!("the finest grid's estimated errors: {:?}", self.sums.map(|sum| sum.value() / pairs));
        let sizes = [first, (first * last).sqrt(), last];
        let allowed =
            |group: usize| (tolerance * self.sums[group].value() / pairs).max(NOISE * sizes[group]).powi(2);
        std::array::from_fn(|group| {
            if tolerance == 0.0 {
                -1.0
            } else if group < GROUPS {
                allowed(group)
            } else {
                1.0
            }
        })
    }
}

/// The lowest and the highest index of some cells along each axis.
#[derive(Clone, Copy)]
pub(super) struct Span([[isize; 2]; 2]);

impl Span {
    pub const EMPTY: Self = Self([[isize::MAX, isize::MIN]; 2]);

    #[inline(always)]
    pub fn add(&mut self, cell: [usize; 2]) {
        self.0 = [0, 1]
            .map(|axis| [self.0[axis][0].min(cell[axis] as isize), self.0[axis][1].max(cell[axis] as isize)]);
    }
}

const RECENT: usize = 512;

/// The patches that are to have children.
pub(super) struct RefinementTags {
    levels: Levels,
    /// By how much the squared details of smooth flow shrink from one level to the next.
    decay: f64,
    keys: Vec<u64>,
    /// A cache of those, since each is asked for many times.
    recent: Vec<Option<Patch>>,
}

impl RefinementTags {
    pub fn new(levels: Levels, degree: usize) -> Self {
        Self { levels, decay: (1 << (2 * degree + 2)) as f64, keys: Vec::new(), recent: vec![None; RECENT] }
    }

    /// Keeps a level where a coarser one would lose too much, and wants the next where that would hold too much detail.
    pub fn judge(&mut self, losses: &Losses, allowance: DetailNorms) {
        // Each coarser level may lose half as much.
        let keeps = allowance.map(|loss| loss / (1 << (2 * (self.levels.finest - losses.level))) as f64);
        self.tag_above(losses, losses.level, keeps);
        if losses.level < self.levels.finest {
            self.tag_above(losses, losses.level + 1, keeps.map(|loss| 4.0 * self.decay * loss));
        }
    }

    /// For an equilibrium, which was measured with the weights [`BACKGROUND`].
    pub fn judge_background(&mut self, losses: &Losses) {
        self.tag_above(
            losses,
            losses.level,
            std::array::from_fn(|plane| if plane < GROUPS { f64::INFINITY } else { 1.0 }),
        );
    }

    /// Wants the finest level wherever the gas touches a body, in a block of that level which lies at a `corner` of a field.
    pub fn keep_surfaces(&mut self, field: &Field, block: &Block, corner: Place) {
        if field.solids().is_none() {
            return;
        }
        let (mut span, edges) = (Span::EMPTY, 0..2 * self.levels.grid.dimensions);
        for cell in block.indices() {
            let place = [0, 1].map(|axis| corner[axis] + block.place(cell)[axis]);
            if field.is_cut(place)
                || !field.is_solid(place)
                    && edges.clone().any(|edge| field.is_solid(beyond(place, edge / 2, edge % 2)))
            {
                span.add(cell);
            }
        }
        self.tag(self.levels.finest, self.levels.finest, span);
    }

    /// Wants children for a leaf's parent, the leaf and its descendants, as far as they fail a test of their rectangle.
    pub fn resolve(&mut self, leaf: Patch, resolves: &impl Fn([[f64; 2]; 2]) -> bool) {
        let (levels, mut patches) = (self.levels, vec![leaf]);
        patches.extend((leaf.level > 0).then(|| leaf.ancestor(leaf.level - 1)));
        while let Some(patch) = patches.pop() {
            let (grid, Block { start, cells }) = (levels.on(patch.level), levels.block(patch));
            let rectangle = [0, 1].map(|axis| {
                [start[axis], start[axis] + cells[axis]].map(|face| grid.position(axis, face, -1.0))
            });
            if patch.level < levels.finest && !resolves(rectangle) {
                self.split(patch);
                patches.extend(levels.children(patch).filter(|_| patch.level >= leaf.level));
            }
        }
    }

    fn tag_above(&mut self, losses: &Losses, level: usize, most: DetailNorms) {
        let range = |norms: &[[[f64; SIDE]; 2]; GROUPS + 1], row: usize, axis: usize| {
            let mut above = 0_u32;
            for (norms, most) in norms.iter().zip(most) {
                (0..SIDE).for_each(|n| above |= u32::from(norms[row][n] > most) << n);
            }
            Some(
                [above.trailing_zeros(), above.checked_ilog2()?]
                    .map(|n| (losses.start[axis] + n as usize) as isize),
            )
        };
        if let Some(along_x) = range(&losses.inside, 0, 0)
            && let Some(along_y) = range(&losses.inside, 1, 1)
        {
            self.tag(level, losses.level, Span([along_x, along_y]));
        }
        for axis in 0..2 {
            if let Some(along) = range(&losses.across, axis, 1 - axis) {
                let mut span = [along; 2];
                span[axis] = [-1, 0].map(|n| losses.start[axis] as isize + n);
                self.tag(level, losses.level, Span(span));
            }
        }
    }

    /// Asks for at least a `level` on and around some cells of level `of`, which is no finer.
    pub fn tag(&mut self, level: usize, of: usize, Span(span): Span) {
        if level == 0 || span[0][0] > span[0][1] {
            return;
        }
        let (grid, halvings) = (self.levels.on(level), self.levels.finest - level);
        let margin = ((MARGIN - 1) >> halvings) as isize + 1;
        let [across, up] = span
            .map(|[low, high]| [(low << (level - of)) - margin, ((high + 1) << (level - of)) - 1 + margin]);
        for [bottom, top] in grid.images(1, up) {
            for [left, right] in grid.images(0, across) {
                for j in bottom / (2 * SIDE)..top / (2 * SIDE) + 1 {
                    for i in left / (2 * SIDE)..right / (2 * SIDE) + 1 {
                        self.split(Patch { level: level - 1, index: [i, j] });
                    }
                }
            }
        }
    }

    pub fn split(&mut self, patch: Patch) {
        let slot = (patch.index[0] + 67 * patch.index[1] + 131 * patch.level) % RECENT;
        if self.recent[slot].replace(patch) != Some(patch) {
            self.keys.push(self.levels.key(patch));
        }
    }

    /// Each once.
    pub fn tidy(&mut self) -> &[u64] {
        self.keys.sort_unstable();
        self.keys.dedup();
        &self.keys
    }
}

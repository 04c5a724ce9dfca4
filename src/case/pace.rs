//! How long a step may be, given what a boundary or a source does during it.
//!
//! A step sees a boundary at a few instants only. So it ends where a formula jumps, and is short
//! where one changes quickly. Interval arithmetic finds both, however brief they are.

use super::Case;
use super::expression::Expression;

/// Times that differ by less than this share count as the same.
const INSTANT: f64 = 1e-13;
/// Stands for the first instant after zero.
pub(super) const FIRST_INSTANT: f64 = 1e-150;
/// In a step, a formula may cover this share of its range over `SURROUNDING` steps before and
/// after. A sine then gets more than twelve steps a period, and a ramp is never held back.
const STEP_SHARE: f64 = 0.25;
const SURROUNDING: f64 = 16.0;
/// Where a formula bends by more than this share of that range, as at a kink, a step is halved up
/// to `BEND_HALVINGS` times more.
const BEND_SHARE: f64 = 0.02;
const BEND_HALVINGS: u32 = 3;
/// A change below this share of a value, or of what first stood out, is not worth a shorter step.
const NEGLIGIBLE: f64 = 1e-9;
/// The most intervals that one search tries. Formulas such as t − t < 0 never come to a decision.
const SEARCH_BUDGET: u32 = 2000;
const MOST_HALVINGS: u32 = 40;

/// When a step that starts at `time` sees the boundaries: past any switch at that time.
pub(crate) fn just_after(time: f64) -> f64 {
    (time * (1.0 + INSTANT)).max(FIRST_INSTANT)
}

/// When a step that ends at `time` last sees them.
pub(crate) fn just_before(time: f64) -> f64 {
    time * (1.0 - INSTANT)
}

impl Case {
    /// Whether nothing can change at one point of a side between two times.
    pub(crate) fn boundary_is_steady(
        &self,
        axis: usize,
        side: usize,
        point: [f64; 2],
        times: [f64; 2],
    ) -> bool {
        let mut is_steady = true;
        self.side(axis, side).visit_changes(point, times, |_, _| is_steady = false);
        is_steady
    }

    /// How far a step from `from` towards `to` may go, for the parts of a source that depend on the time.
    pub(crate) fn source_allows(&self, [from, to]: [f64; 2]) -> f64 {
        let Some([everywhere, local]) = self.source.as_ref().map(|source| &source.parts) else { return to };
        let (times, mut until) = ([just_after(from), just_before(to)], to);
        for signal in everywhere.iter().map(|formula| Signal { formula, point: [0.0; 2] }) {
            until = until.min(signal.resolved([from, signal.first_jump(times).unwrap_or(to)]));
        }
        for formula in local.iter().filter(|formula| formula.variables().any(|number| number == 2)) {
            let point = self.liveliest_point(formula, times);
            // An edge that moves is passing some point at every instant.
            if !formula.during(point, times).may_jump {
                until = until.min(Signal { formula, point }.resolved([from, to]));
            }
        }
        until
    }

    /// The middle of a cell in which a formula varies much between two times, by halving the domain.
    fn liveliest_point(&self, formula: &Expression, times: [f64; 2]) -> [f64; 2] {
        let (grid, mut cells) = (&self.grid, self.grid.cells.map(|count| [0, count]));
        let edges = |cells: [[usize; 2]; 2]| {
            [0, 1].map(|axis| cells[axis].map(|cell| grid.position(axis, cell, -1.0)))
        };
        while let Some(axis) = (0..2)
            .filter(|&axis| cells[axis][1] - cells[axis][0] > 1)
            .max_by_key(|&axis| cells[axis][1] - cells[axis][0])
        {
            let mut halves = [cells; 2];
            let middle = usize::midpoint(cells[axis][0], cells[axis][1]);
            (halves[0][axis][1], halves[1][axis][0]) = (middle, middle);
            let [lower, upper] = halves.map(edges).map(|[x, y]| formula.throughout([x, y, times]).width());
            cells = halves[usize::from(upper > lower)];
        }
        edges(cells).map(|[lower, upper]| lower.midpoint(upper))
    }

    /// How far a step from `from` towards `to` may go, for one point of a side.
    pub(crate) fn boundary_allows(
        &self,
        axis: usize,
        side: usize,
        point: [f64; 2],
        [from, to]: [f64; 2],
    ) -> f64 {
        let (mut until, times) = (to, [just_after(from), just_before(to)]);
        self.side(axis, side).visit_changes(point, times, |formula, range| {
            let signal = Signal { formula: &formula.expression, point };
            let jump = range.may_jump.then(|| signal.first_jump(times)).flatten();
            let is_slow = |jump| signal.is_slow_front(jump, to - from, 1 - axis, self.grid.spacing(1 - axis));
            if !(self.grid.dimensions == 2 && jump.is_some_and(is_slow)) {
                until = until.min(signal.resolved([from, jump.unwrap_or(to)]));
            }
        });
        until
    }
}

/// A formula at one point, as a function of time.
#[derive(Clone, Copy)]
struct Signal<'a> {
    formula: &'a Expression,
    point: [f64; 2],
}

impl Signal<'_> {
    fn at(self, time: f64) -> f64 {
        self.formula.evaluate(&[self.point[0], self.point[1], time])
    }

    fn first_jump(self, times: [f64; 2]) -> Option<f64> {
        let jump = self.search(times, &mut { SEARCH_BUDGET })?;
        // The time as the case most likely wrote it.
        let power = libm::exp10(9.0 - libm::log10(jump).floor());
        let short = (jump * power).round() / power;
        Some(if (short - jump).abs() <= 0.5 * INSTANT * jump { short } else { jump })
    }

    fn search(self, [from, to]: [f64; 2], budget: &mut u32) -> Option<f64> {
        *budget = budget.checked_sub(1)?;
        if from >= to || !self.formula.during(self.point, [from, to]).may_jump {
            return None;
        }
        if to - from <= 0.25 * INSTANT * to {
            let (before, after) = (self.at(from), self.at(to));
            return ((after - before).abs() > NEGLIGIBLE * (before.abs() + after.abs())).then_some(to);
        }
        let middle = 0.5 * (from + to);
        self.search([from, middle], budget).or_else(|| self.search([middle, to], budget))
    }

    /// Whether a jump belongs to a lone front that moves along the side by less than a cell in a
    /// step. The steps follow such a front as they follow a shock, without stopping at each point.
    fn is_slow_front(self, jump: f64, step: f64, along: usize, spacing: f64) -> bool {
        const NEAR: f64 = 1.0 / 64.0;
        let is_followed = [-NEAR, NEAR].into_iter().any(|cells| {
            let mut near = self;
            near.point[along] += cells * spacing;
            near.first_jump([(jump - NEAR * step).max(FIRST_INSTANT), jump + NEAR * step]).is_some()
        });
        let around = [
            [(jump - SURROUNDING * step).max(FIRST_INSTANT), just_before(jump)],
            [just_after(jump), jump + SURROUNDING * step],
        ];
        !is_followed && around.into_iter().all(|times| self.first_jump(times).is_none())
    }

    /// The end of the longest step among the halves, quarters and so on that resolves the formula.
    fn resolved(self, [from, to]: [f64; 2]) -> f64 {
        let range = |times| self.formula.during(self.point, times);
        let (mut end, mut first) = (to, None);
        for _ in 0..MOST_HALVINGS {
            let (own, step) = (range([just_after(from), just_before(end)]), end - from);
            let around = |steps: f64| range([(from - steps * step).max(0.0), end + steps * step]);
            if own.width().is_finite() {
                if own.width()
                    <= (NEGLIGIBLE * *first.get_or_insert(own.width())).max(INSTANT * own.low.abs())
                {
                    return end;
                }
                // With its two neighbours too, lest a long step end on the flank of a short pulse.
                let (scale, near) = (around(SURROUNDING).width(), around(1.0));
                let allowed = STEP_SHARE * scale;
                if own.width() <= allowed && (near.may_jump || near.width() <= 3.0 * allowed) {
                    return self.straightened([from, end], scale);
                }
            }
            end = 0.5 * (from + end);
        }
        to
    }

    fn straightened(self, [from, mut to]: [f64; 2], scale: f64) -> f64 {
        for _ in 0..BEND_HALVINGS {
            let middle = 0.5 * (from + to);
            let chord = 0.5 * (self.at(just_after(from)) + self.at(just_before(to)));
            if (self.at(middle) - chord).abs() > BEND_SHARE * scale {
                to = middle;
            } else {
                break;
            }
        }
        to
    }
}

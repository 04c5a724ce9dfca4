//! Solves cases within the test's own process, through the library.

use std::collections::HashMap;
use std::f64::consts::TAU;

use shocklet::{Case, Cell, Simulation, World};

/// A case that has reached its end.
pub struct Solved {
    pub simulation: Simulation,
    /// The troubled percentage, averaged over the steps.
    pub troubled: f64,
}

/// `case` is a built-in name or the text of a file. `settings` are separated by spaces.
pub fn start(case: &str, settings: &str) -> Simulation {
    let settings: Vec<_> = settings.split_whitespace().collect();
    let case = if case.contains('\n') { Case::parse(case, &settings) } else { Case::load(case, &settings) };
    Simulation::new(&case.unwrap(), &World::serial()).unwrap()
}

pub fn solve(case: &str, settings: &str) -> Solved {
    let (mut simulation, mut sum) = (start(case, settings), 0.0);
    while simulation.time() < simulation.end_time() {
        simulation
            .step_towards(simulation.end_time())
            .unwrap_or_else(|error| panic!("{case} {settings}: {error}"));
        sum += simulation.troubled_percent();
    }
    Solved { troubled: sum / simulation.steps() as f64, simulation }
}

impl Solved {
    /// The L1 error of the first variable.
    pub fn error(&self) -> f64 {
        self.simulation.errors().unwrap()[0].l1
    }

    pub fn means(&self, variable: usize) -> Vec<f64> {
        means(&self.simulation, variable)
    }
}

pub fn means(simulation: &Simulation, variable: usize) -> Vec<f64> {
    simulation.solution().cells().map(|cell| cell.mean(variable)).collect()
}

pub fn values(simulation: &Simulation, variable: usize) -> Vec<f64> {
    simulation.solution().cells().flat_map(|cell| cell.values(variable)).collect()
}

pub fn fluid(simulation: &Simulation) -> impl Iterator<Item = Cell<'_>> {
    simulation.solution().cells().filter(|cell| !cell.is_solid())
}

/// The integral of a variable, where areas grow with that `power` of the last coordinate.
pub fn total(simulation: &Simulation, variable: usize, power: i32) -> f64 {
    // Only the solver knows the volumes in cut cells. `problems/cut.rs` checks those against true areas.
    if simulation.solution().cells().any(|cell| cell.is_cut()) {
        return simulation.totals()[variable];
    }
    let dimensions = simulation.solution().dimensions();
    let rule = gauss_quad::GaussLegendre::new(5.try_into().unwrap());
    let in_cell = |cell: Cell| {
        let density = |xi: [f64; 2]| {
            let radius = cell.position(xi)[dimensions - 1];
            cell.value_at(variable, xi) * [1.0, TAU * radius, 2.0 * TAU * radius * radius][power as usize]
        };
        let mean = 0.25 * rule.integrate(-1.0, 1.0, |y| rule.integrate(-1.0, 1.0, |x| density([x, y])));
        mean * cell.spacing()[..dimensions].iter().product::<f64>()
    };
    fluid(simulation).map(in_cell).sum()
}

/// Asserts that a gas is its own mirror image about x = 0, to the last bit.
pub fn assert_symmetric(simulation: &Simulation) {
    let (points, variables) = (simulation.solution().degree() + 1, simulation.solution().variables());
    let key = |[x, y]: [f64; 2]| [x + 0.0, y].map(f64::to_bits);
    let cells: HashMap<_, _> = fluid(simulation).map(|cell| (key(cell.position([0.0; 2])), cell)).collect();
    for cell in fluid(simulation) {
        let [x, y] = cell.position([0.0; 2]);
        let image =
            cells.get(&key([-x, y])).unwrap_or_else(|| panic!("cell {:?} has no mirror image", cell.index()));
        for v in 0..variables {
            let theirs: Vec<_> = image.values(v).map(|value| if v == 1 { -value } else { value }).collect();
            assert!(
                cell.values(v).eq(theirs.chunks(points).flat_map(|line| line.iter().rev().copied())),
                "variable {v} of cell {:?} differs from its mirror image",
                cell.index()
            );
        }
    }
}

pub fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap()
}

/// A case on the unit interval or square with one state, given as the inside of its table, and the
/// same boundary all round. `cells` has one or two entries.
pub fn one_state(cells: &[usize], state: &str, boundary: &str, end: f64) -> String {
    let (y, sides) = if cells.len() == 2 { ("y = [0, 1]", 4) } else { ("", 2) };
    let sides: Vec<_> = ["left", "right", "bottom", "top"][..sides]
        .iter()
        .map(|side| format!("{side} = '{boundary}'"))
        .collect();
    format!(
        "[grid]\nx = [0, 1]\n{y}\ncells = {cells:?}\n[time]\nend = {end}\n[states]\ngiven = {{ {state} }}\n\
         [[initial]]\nuse = 'given'\n[boundary]\n{}\n",
        sides.join("\n")
    )
}

/// The text of a case in `tests/data/inputs`.
pub fn input(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/data/inputs/{name}.toml", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// Where each of [`values`] lies, with weights that add up to 1.
pub fn points(simulation: &Simulation) -> Vec<([f64; 2], f64)> {
    let solution = simulation.solution();
    let mut rule = gauss_quad::GaussLegendre::new((solution.degree() + 1).try_into().unwrap())
        .as_node_weight_pairs()
        .to_vec();
    rule.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (rows, share) = (
        if solution.dimensions() == 2 { rule.clone() } else { vec![(0.0, 2.0)] },
        0.25 / solution.cells().len() as f64,
    );
    let cell: Vec<_> =
        rows.iter().flat_map(|y| rule.iter().map(|x| ([x.0, y.0], share * x.1 * y.1))).collect();
    solution
        .cells()
        .flat_map(|own| cell.iter().map(move |&(xi, weight)| (own.position(xi), weight)))
        .collect()
}

pub const LIMITERS: [&str; 2] = ["subcell", "moment"];

/// The unit interval or square, seen from one of its sides, so that one test serves them all.
#[derive(Clone, Copy, Debug)]
pub struct Tube {
    dimensions: usize,
    axis: usize,
    side: usize,
}

impl Tube {
    pub const IN_1D: [Self; 2] = [Self::new(1, 0, 0), Self::new(1, 0, 1)];
    pub const IN_2D: [Self; 4] =
        [Self::new(2, 0, 0), Self::new(2, 0, 1), Self::new(2, 1, 0), Self::new(2, 1, 1)];

    const fn new(dimensions: usize, axis: usize, side: usize) -> Self {
        Self { dimensions, axis, side }
    }

    /// Spells out the distance ALONG the tube, the place ACROSS it, and the vector INWARDS(size).
    pub fn spelled(self, text: &str) -> String {
        let mut text = text.to_owned();
        while let Some((before, rest)) = text.split_once("INWARDS") {
            let mut depth = 0;
            let end = rest.find(|c| {
                depth += i32::from(c == '(') - i32::from(c == ')');
                depth == 0
            });
            let (size, after) = rest.split_at(end.unwrap() + 1);
            let mut vector = vec!["0".to_owned(); self.dimensions];
            vector[self.axis] = format!("'{}{size}'", ["", "-"][self.side]);
            text = format!("{before}[{}]{after}", vector.join(","));
        }
        let (along, across) =
            (["x", "y"][self.axis], if self.dimensions == 2 { ["y", "x"][self.axis] } else { "0.5" });
        text.replace("ALONG", &if self.side == 0 { along.into() } else { format!("(1-{along})") })
            .replace("ACROSS", across)
    }

    /// A case with cells along and across, which starts in the state `given`, and is periodic across.
    pub fn case(self, mut cells: [usize; 2], given: &str, ends: [&str; 2], end: f64) -> String {
        cells.swap(0, self.axis);
        let (mut text, names) = (
            one_state(&cells[..self.dimensions], "STATE", "periodic", end),
            [["left", "right"], ["bottom", "top"]],
        );
        for (name, end) in [self.side, 1 - self.side].map(|side| names[self.axis][side]).into_iter().zip(ends)
        {
            text = text.replace(&format!("{name} = 'periodic'"), &format!("{name} = {end}"));
        }
        self.spelled(&text.replace("{ STATE }", given))
    }

    /// The density, the velocity inwards and the pressure of the cell at a distance along the tube.
    pub fn gas_at(self, simulation: &Simulation, along: f64) -> [f64; 3] {
        let (solution, place) = (simulation.solution(), [along, 1.0 - along][self.side]);
        let cell = solution.cells().find(|cell| cell.position([1.0; 2])[self.axis] > place).unwrap();
        let (density, momentum) = (cell.mean(0), [1.0, -1.0][self.side] * cell.mean(1 + self.axis));
        [
            density,
            momentum / density,
            0.4 * (cell.mean(self.dimensions + 1) - 0.5 * momentum * momentum / density),
        ]
    }
}

//! Solves cases within the test's own process, through the library.

use shocklet::{Case, Simulation, World};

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

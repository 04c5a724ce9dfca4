//! Writes a case out again, with its settings applied and its defaults filled in.

use super::document::{Node, Value};
use super::exact::Exact;
use super::initial::Start;
use super::keys::{MODES, SIDES};
use super::message::exact_number as number;
use super::rules::{Rule, Rules, Used};
use super::sections::{DEFAULT_THRESHOLD, default_variables};
use super::sides::{Beyond, Density};
use super::solid::{Body, Form};
use super::state::{Formula, Formulas, Mixture};
use super::viscosity::NoSlip;
use super::{Case, ColumnChoice, Deposit, Probe, StepSize};
use crate::equations::{Gas, Shape};
use crate::grid::Geometry;
use crate::indicator::{IndicatorKind, Variable};
use crate::word::Word;

/// Keys with their values in TOML.
type Entries = Vec<(String, String)>;

pub(super) fn write(
    case: &Case,
    constants: &[(&str, f64)],
    formulas: &[(String, Node)],
    states: &[Used],
) -> String {
    let named = states.iter().filter_map(|used| Some((used.name.as_ref()?, &used.state)));
    let mut sections = vec![
        ("[constants]", constants.iter().map(|(name, value)| entry(name, number(*value))).collect()),
        ("[formulas]", formulas.iter().map(|(name, node)| entry(name, written(node))).collect()),
        ("[equations]", equations(case)),
    ];
    sections.extend(gases(case).map(|gas| ("[[gas]]", gas)));
    sections.extend([
        ("[source]", source(case)),
        ("[grid]", grid(case)),
        ("[time]", time(case)),
        ("[scheme]", scheme(case)),
        ("[indicator]", indicator(case)),
        ("[states]", named.map(|(name, named)| entry(name, state(named))).collect()),
    ]);
    sections.extend(rules(&case.initial, start).into_iter().map(|rule| ("[[initial]]", rule)));
    sections.extend(case.deposits.iter().map(|it| ("[[deposit]]", deposit(it, case.grid.dimensions))));
    sections.extend(case.solids.bodies.iter().enumerate().map(|(n, body)| {
        (
            "[[solid]]",
            solid((n, body))
                .into_iter()
                .chain(body.wall.iter().map(|wall| entry("wall", no_slip(wall))))
                .collect(),
        )
    }));
    sections.extend([("[boundary]", boundary(case)), ("[exact]", exact(case)), ("[output]", output(case))]);
    let written = sections.into_iter().filter(|(_, entries)| !entries.is_empty()).map(|(header, entries)| {
        entries.iter().fold(format!("{header}\n"), |lines, (key, value)| lines + key + " = " + value + "\n")
    });
    written.collect::<Vec<_>>().join("\n")
}

fn entry(key: &str, value: String) -> (String, String) {
    let bare = !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-');
    (if bare { key.into() } else { text(key) }, value)
}

fn text(text: &str) -> String {
    toml::Value::from(text).to_string()
}

fn word(word: impl Word) -> String {
    text(word.word())
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join(", "))
}

fn table(entries: Entries) -> String {
    let pairs: Vec<_> = entries.iter().map(|(key, value)| format!("{key} = {value}")).collect();
    format!("{{ {} }}", pairs.join(", "))
}

fn equations(case: &Case) -> Entries {
    let (equations, vector) = (&case.equations, |values: &[f64]| list(values.iter().copied().map(number)));
    let unnamed = equations.gases.0.first().filter(|gas| gas.name.is_empty());
    let tracers = &equations.named_tracers()[equations.gases.others().len()..];
    let parameters = equations
        .kind
        .parameters
        .iter()
        .zip(&equations.parameters)
        .filter(|_| unnamed.is_some() || !equations.is_gas())
        .map(|(parameter, values)| {
            entry(
                parameter.key,
                if matches!(parameter.shape, Shape::Vector) { vector(values) } else { number(values[0]) },
            )
        });
    let gravity = equations.is_gas().then(|| entry("gravity", gravity(case)));
    let equilibrium = case.equilibrium.as_ref().map(|state| entry("equilibrium", used(state)));
    [entry("kind", text(equations.kind.name))]
        .into_iter()
        .chain(parameters)
        .chain(
            unnamed
                .filter(|_| equations.has_temperature)
                .map(|gas| entry("gas_constant", number(gas.gas_constant))),
        )
        .chain(
            case.viscosity.iter().flat_map(|it| {
                [entry("viscosity", formula(&it.formula)), entry("prandtl", number(it.prandtl))]
            }),
        )
        .chain(gravity)
        .chain(equilibrium)
        .chain((!tracers.is_empty()).then(|| entry("tracers", list(tracers.iter().map(|name| text(name))))))
        .collect()
}

fn gases(case: &Case) -> impl Iterator<Item = Entries> {
    let gas = |gas: &Gas| {
        vec![
            entry("name", text(gas.name)),
            entry("gamma", number(gas.gamma)),
            entry("gas_constant", number(gas.gas_constant)),
        ]
    };
    case.equations.gases.0.iter().filter(|gas| !gas.name.is_empty()).map(gas)
}

pub(super) fn gases_text(case: &Case) -> String {
    list(gases(case).map(table))
}

/// Its value where that is constant, and else its formulas.
pub(super) fn gravity(case: &Case) -> String {
    let component =
        |it: &Formula| it.expression.constant().map_or_else(|| formula(it), |value| number(value + 0.0));
    list(case.gravity.formulas.iter().map(component))
}

fn grid(case: &Case) -> Entries {
    let (grid, axes) = (&case.grid, 0..case.grid.dimensions);
    let range = |axis: usize| entry(["x", "y"][axis], list([grid.lower[axis], grid.upper[axis]].map(number)));
    let cells = list(axes.clone().map(|axis| grid.cells[axis].to_string()));
    let adapt = case.adapt.map(|it| {
        table(vec![entry("tolerance", number(it.tolerance)), entry("levels", it.halvings.to_string())])
    });
    let geometry = (grid.geometry != Geometry::Planar).then(|| entry("geometry", word(grid.geometry)));
    axes.map(range)
        .chain([entry("cells", cells)])
        .chain(geometry)
        .chain(adapt.map(|it| entry("adapt", it)))
        .collect()
}

fn time(case: &Case) -> Entries {
    let step = match case.time.step {
        StepSize::Cfl(cfl) => entry("cfl", number(cfl)),
        StepSize::Fixed(dt) => entry("dt", number(dt)),
    };
    let always = [entry("end", number(case.time.end)), step, entry("scheme", word(case.time.scheme))];
    always
        .into_iter()
        .chain(case.time.max_steps.map(|steps| entry("max_steps", number(steps as f64))))
        .chain(case.time.steady.map(|share| entry("steady", number(share))))
        .collect()
}

fn scheme(case: &Case) -> Entries {
    let always = [
        entry("degree", case.scheme.degree.to_string()),
        entry("flux", word(case.scheme.flux)),
        entry("limiter", word(case.scheme.limiter)),
        entry("positivity", word(case.scheme.positivity)),
    ];
    always
        .into_iter()
        .chain(case.scheme.bounds.map(|bounds| entry("bounds", list(bounds.map(number)))))
        .chain(case.has_forces().then(|| entry("surface", word(case.solids.surface()))))
        .collect()
}

/// Defaults that the kind has no use for are left out.
fn indicator(case: &Case) -> Entries {
    let (settings, threshold) = (&case.indicator, case.indicator.threshold);
    let mut entries = vec![entry("kind", word(settings.kind))];
    if threshold != [threshold[0]; 3] {
        let modes = MODES.iter().zip(threshold).map(|(mode, share)| entry(mode, number(share)));
        entries.push(entry("threshold", table(modes.collect())));
    } else if settings.kind == IndicatorKind::Multiwavelet || threshold[0] != DEFAULT_THRESHOLD {
        entries.push(entry("threshold", number(threshold[0])));
    }
    let unused = matches!(settings.kind, IndicatorKind::Auto | IndicatorKind::All | IndicatorKind::None);
    if !unused || settings.variables != default_variables(settings.kind, &case.equations) {
        let name = |variable: &Variable| if case.equations.is_gas() { word(*variable) } else { text("u") };
        entries.push(entry("variables", list(settings.variables.iter().map(name))));
    }
    entries
}

fn formula(formula: &Formula) -> String {
    written(&formula.node)
}

/// A number or an expression.
fn written(node: &Node) -> String {
    if let Value::Number(value) = node.value { number(value) } else { text(node.text().unwrap_or_default()) }
}

fn source(case: &Case) -> Entries {
    let rate = |(key, formulas): &(&str, Vec<Formula>)| {
        entry(
            key,
            if let [only] = &formulas[..] { formula(only) } else { list(formulas.iter().map(formula)) },
        )
    };
    case.source.iter().flat_map(|source| &source.given).map(rate).collect()
}

fn no_slip(wall: &NoSlip) -> String {
    let velocity =
        (!wall.velocity.is_empty()).then(|| entry("velocity", list(wall.velocity.iter().map(formula))));
    let temperature = wall.temperature.as_ref().map(|it| entry("temperature", formula(it)));
    table([entry("kind", text(NoSlip::WORD))].into_iter().chain(velocity).chain(temperature).collect())
}

fn state(state: &Formulas) -> String {
    let replaced = state.temperature.map(|place| state.equations.names().primitive[place]);
    let entries = state.quantities().map(|(quantity, formulas)| {
        entry(
            if replaced == Some(quantity.name) { "temperature" } else { quantity.name },
            if quantity.is_vector { list(formulas.iter().map(formula)) } else { formula(&formulas[0]) },
        )
    });
    table(entries.chain(mixture(&state.mixture, &state.equations.tracers)).collect())
}

fn mixture<'a>(mixture: &'a Mixture, names: &'a [&str]) -> impl Iterator<Item = (String, String)> {
    names.iter().zip(&mixture.fractions).map(|(name, fraction)| entry(name, formula(fraction)))
}

fn start(start: &Start) -> Entries {
    let file = match start {
        Start::State(state) => return vec![entry("use", used(state))],
        Start::File(file) => file,
    };
    let column = |(key, choice): &(&str, ColumnChoice)| match choice {
        ColumnChoice::Name(name) => entry(key, text(name)),
        ColumnChoice::Number(number) => entry(key, number.to_string()),
        ColumnChoice::Absent => entry(key, "false".into()),
    };
    let columns = (!file.columns.is_empty())
        .then(|| entry("columns", table(file.columns.iter().map(column).collect())));
    let centre = file.centre.map(|centre| entry("centre", list(centre.map(number))));
    [entry("from", text(&file.written))].into_iter().chain(columns).chain(centre).collect()
}

pub(super) fn solids(case: &Case) -> String {
    let text = |body| match &solid(body)[..] {
        [(_, shape)] => shape.clone(),
        entries => table(entries.to_vec()),
    };
    list(case.solids.bodies.iter().enumerate().map(text))
}

/// Its name and its shape. An outline is written as its points in their place, so that a snapshot needs no other file.
fn solid((n, body): (usize, &Body)) -> Entries {
    let name = (body.name != format!("solid{}", n + 1)).then(|| entry("name", text(&body.name)));
    let shape = match &body.form {
        Form::Where(condition) => entry("where", formula(condition)),
        Form::Outline(outline) => entry(
            "outline",
            list(outline.points.iter().map(|point| list(point.map(|value| number(value + 0.0))))),
        ),
    };
    name.into_iter().chain([shape]).collect()
}

fn used(used: &Used) -> String {
    used.name.as_deref().map_or_else(|| state(&used.state), text)
}

fn deposit(deposit: &Deposit, dimensions: usize) -> Entries {
    let always = [
        entry("at", list(deposit.at[..dimensions].iter().copied().map(number))),
        entry("energy", number(deposit.energy)),
    ];
    let optional = [("mass", deposit.mass), ("radius", deposit.radius)].into_iter();
    always.into_iter().chain(optional.filter_map(|(key, value)| Some(entry(key, number(value?))))).collect()
}

fn density(density: &Density) -> (String, String) {
    entry(if density.is_temperature { "temperature" } else { "density" }, formula(&density.formula))
}

fn beyond(beyond: &Beyond, tracers: &[&str]) -> String {
    match beyond {
        Beyond::Wall => text("wall"),
        Beyond::NoSlip(wall) => no_slip(wall),
        Beyond::Outflow => text("outflow"),
        Beyond::State(state) => used(state),
        Beyond::Inlet { density: given_density, velocity, pressure, mixture: given } => {
            let always = [
                entry("kind", text("inlet")),
                density(given_density),
                entry("velocity", list(velocity.iter().map(formula))),
            ];
            table(
                always
                    .into_iter()
                    .chain(pressure.iter().map(|it| entry("pressure", formula(it))))
                    .chain(mixture(given, tracers))
                    .collect(),
            )
        }
        Beyond::Reservoir { pressure, density: given_density, mixture: given, absorbs } => {
            let always = [
                entry("kind", text("reservoir")),
                entry("pressure", formula(pressure)),
                density(given_density),
            ];
            let absorbs = absorbs.map(|absorbs| entry("absorbs", absorbs.to_string()));
            table(always.into_iter().chain(mixture(given, tracers)).chain(absorbs).collect())
        }
        Beyond::Outlet { pressure, absorbs } => {
            let always = [entry("kind", text("outlet")), entry("pressure", formula(pressure))];
            table(
                always
                    .into_iter()
                    .chain(absorbs.map(|absorbs| entry("absorbs", absorbs.to_string())))
                    .collect(),
            )
        }
    }
}

fn rules<T>(rules: &Rules<T>, write: impl Fn(&T) -> Entries) -> Vec<Entries> {
    let rule = |Rule { condition, outcome, .. }: &Rule<T>| {
        let condition = condition.iter().map(|condition| entry("where", formula(condition)));
        condition.chain(write(outcome)).collect()
    };
    rules.list.iter().map(rule).collect()
}

fn boundary(case: &Case) -> Entries {
    let side = |side: &Rules<Beyond>| match &side.list[..] {
        [Rule { condition: None, outcome: only, .. }]
            if !matches!(only, Beyond::State(Used { name: None, .. })) =>
        {
            beyond(only, &case.equations.tracers)
        }
        _ => list(
            rules(side, |it| vec![entry("use", beyond(it, &case.equations.tracers))]).into_iter().map(table),
        ),
    };
    let axes = SIDES.iter().zip(&case.boundaries).take(case.grid.dimensions);
    let sides = axes.flat_map(|(names, sides)| {
        [0, 1].map(|end| {
            entry(names[end], sides.as_ref().map_or_else(|| text("periodic"), |sides| side(&sides[end])))
        })
    });
    sides.collect()
}

fn exact(case: &Case) -> Entries {
    match &case.exact {
        Some(Exact::State(state)) => vec![entry("use", used(state))],
        Some(Exact::Riemann(_)) => vec![entry("riemann", "true".into())],
        None => vec![],
    }
}

fn output(case: &Case) -> Entries {
    let intervals = [("every", case.output.every), ("checkpoint_every", case.output.checkpoint_seconds)];
    let point = |probe: &Probe| {
        entry(&probe.name, list(probe.at[..case.grid.dimensions].iter().copied().map(number)))
    };
    let probes =
        (!case.probes.is_empty()).then(|| entry("probes", table(case.probes.iter().map(point).collect())));
    intervals.into_iter().filter_map(|(key, value)| Some(entry(key, number(value?)))).chain(probes).collect()
}

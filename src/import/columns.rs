//! The variables that a case wants of a table, the columns that give them, and the values that they may hold.

use super::names::{Meaning, Name, key};
use crate::case::{Case, ColumnChoice, ColumnChoices, DataFile, MOMENTA, VELOCITIES, brief, nearest, quoted};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Coordinate(usize),
    Density,
    Velocity(usize),
    Pressure,
    /// Of a scalar law, with its bounds.
    Scalar(Option<[f64; 2]>),
    Tracer,
}

pub(super) struct Variable {
    /// What messages call it.
    pub label: &'static str,
    pub kind: Kind,
    /// The names that mean it for sure, as keys.
    own: Vec<String>,
    /// What else may give it, the best first.
    usual: Vec<Meaning>,
}

/// Where a variable stands in a row.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Source {
    /// No column was found, so it is zero.
    Missing,
    /// The case says that it is zero.
    Absent,
    Column(usize),
    /// The column has the momentum for a velocity, or the total energy for the pressure.
    Conserved(usize),
}

impl Source {
    pub fn place(self) -> Option<usize> {
        if let Self::Column(place) | Self::Conserved(place) = self { Some(place) } else { None }
    }
}

pub(super) struct Columns {
    /// The table's, which may be fewer than the grid's.
    pub axes: usize,
    /// The coordinates, the primitive variables, and the tracers.
    pub variables: Vec<Variable>,
    choices: ColumnChoices,
}

impl Columns {
    pub fn new(case: &Case, file: &DataFile) -> Self {
        let axes = if file.centre.is_some() { 1 } else { case.grid.dimensions };
        let is_radius = |axis: usize| axes == 1 || axis == 1 && case.metric().is_round();
        let mut variables = Vec::new();
        let mut add = |label, kind, others: &[&str], usual: &[Option<Meaning>]| {
            let own = others.iter().chain([&label]).map(|name| key(name)).collect();
            variables.push(Variable { label, kind, own, usual: usual.iter().copied().flatten().collect() });
        };
        for axis in 0..axes {
            // A line through a round flow may have both an x and a radius.
            let radii = if file.centre.is_some() { &["r", "radius"][..] } else { &[] };
            let usual = [Some(Meaning::Coordinate(axis)), is_radius(axis).then_some(Meaning::Radius)];
            add(["x", "y"][axis], Kind::Coordinate(axis), radii, &usual);
        }
        if case.equations.is_gas() {
            add("density", Kind::Density, &[], &[Some(Meaning::Density)]);
            for axis in 0..axes {
                let usual = [
                    Some(Meaning::Velocity(axis)),
                    (axes == 1).then_some(Meaning::PlainVelocity),
                    is_radius(axis).then_some(Meaning::RadialVelocity),
                    Some(Meaning::Momentum(axis)),
                    (axes == 1).then_some(Meaning::PlainMomentum),
                    Some(Meaning::VelocityLetter(axis)),
                    (axes == 1).then_some(Meaning::VelocityLetter(1)),
                ];
                let label = if axes == 1 { "velocity" } else { VELOCITIES[axis] };
                add(label, Kind::Velocity(axis), &[VELOCITIES[axis]], &usual);
            }
            add("pressure", Kind::Pressure, &[], &[Some(Meaning::Pressure), Some(Meaning::Energy)]);
        } else {
            add("u", Kind::Scalar(case.scheme.bounds), &[], &[]);
        }
        case.equations.named_tracers().iter().for_each(|name| add(name, Kind::Tracer, &[], &[]));
        Self { axes, variables, choices: file.columns.clone() }
    }

    pub fn choice(&self, key: &str) -> Option<&ColumnChoice> {
        self.choices.iter().find(|(own, _)| *own == key).map(|(_, choice)| choice)
    }

    /// The highest number by which the case names a column.
    pub fn highest_number(&self) -> Option<usize> {
        let number =
            |choice: &_| if let ColumnChoice::Number(number) = choice { Some(*number) } else { None };
        self.choices.iter().filter_map(|(_, choice)| number(choice)).max()
    }

    /// How many of a line's names could give a variable.
    pub fn known_among(&self, names: &[Name]) -> usize {
        let is_chosen = |name: &Name| {
            self.choices.iter().any(|(_, it)| matches!(it, ColumnChoice::Name(it) if key(it) == name.key))
        };
        let gives = |name: &Name, it: &Variable| it.is_own(name) || it.usual.contains(&name.meaning);
        names.iter().filter(|name| is_chosen(name) || self.variables.iter().any(|it| gives(name, it))).count()
    }

    /// The source of each variable. The case's choices come first, then our own names, and then the usual ones.
    pub fn assign(&self, names: &[Name]) -> Result<Vec<Source>, String> {
        let mut sources = vec![Source::Missing; self.variables.len()];
        for (v, variable) in self.variables.iter().enumerate() {
            let source = self.chosen(variable, names)?;
            if let Some(other) = source.place().and_then(|place| owner(&sources, place)) {
                let [first, second] = [&self.variables[other], variable].map(|it| it.label);
                return Err(format!("`columns` gives {first} and {second} the same column; change one"));
            }
            sources[v] = source;
        }
        // The tracers come first, since one may have a name such as `r`.
        for (v, variable) in self.variables.iter().enumerate().rev() {
            if sources[v] == Source::Missing
                && let Some(place) = variable.only(names, &sources, |name| variable.is_own(name))?
            {
                sources[v] = Source::Column(place);
            }
        }
        // If the table's axes are not the case's, the names of its components would mislead.
        let is_turned = self.axes == 2
            && (0..2).any(|axis| {
                let meaning = sources[axis].place().map(|place| names[place].meaning);
                matches!(meaning, Some(Meaning::Coordinate(other)) if other != axis)
            });
        for (v, variable) in self.variables.iter().enumerate() {
            if is_turned && matches!(variable.kind, Kind::Velocity(_)) {
                if self.choice(variable.label).is_none() && matches!(sources[v], Source::Column(_)) {
                    sources[v] = Source::Missing;
                }
                continue;
            }
            let has_momentum = sources.iter().any(|it| matches!(it, Source::Conserved(_)));
            for &meaning in variable.usual.iter().filter(|&&it| it != Meaning::Energy || has_momentum) {
                if sources[v] == Source::Missing
                    && let Some(place) = variable.only(names, &sources, |name| name.meaning == meaning)?
                {
                    sources[v] = match meaning {
                        Meaning::Momentum(_) | Meaning::PlainMomentum | Meaning::Energy => {
                            Source::Conserved(place)
                        }
                        _ => Source::Column(place),
                    };
                }
            }
            if sources[v] == Source::Missing && !matches!(variable.kind, Kind::Velocity(_) | Kind::Tracer) {
                return Err(variable.missing(names));
            }
        }
        Ok(sources)
    }

    /// What `columns` says of a variable.
    fn chosen(&self, variable: &Variable, names: &[Name]) -> Result<Source, String> {
        let (primitive, conserved) = match variable.kind {
            Kind::Velocity(axis) => (VELOCITIES[axis], MOMENTA[axis]),
            Kind::Pressure => ("pressure", "energy"),
            _ => (variable.label, ""),
        };
        let Some(choice) = self.choice(primitive).or(self.choice(conserved)) else {
            return Ok(Source::Missing);
        };
        let (label, count) = (variable.label, names.len());
        let place = match choice {
            ColumnChoice::Absent => return Ok(Source::Absent),
            ColumnChoice::Number(number) if *number <= count => number - 1,
            ColumnChoice::Number(number) => {
                return Err(format!(
                    "`columns` takes {label} from column {number}, but there are only {count}"
                ));
            }
            ColumnChoice::Name(wanted) => {
                let is_exact = names.iter().any(|name| name.written == *wanted);
                let matches =
                    |name: &Name| if is_exact { name.written == *wanted } else { name.key == key(wanted) };
                variable.only(names, &[], matches)?.ok_or_else(|| {
                    let wanted = quoted(wanted);
                    format!("`columns` takes {label} from {wanted}, but the header has only {}", list(names))
                })?
            }
        };
        Ok(if self.choice(primitive).is_some() { Source::Column(place) } else { Source::Conserved(place) })
    }

    /// Which column was taken for what, for the log.
    pub fn describe(&self, names: &[Name], sources: &[Source]) -> String {
        let part = |(variable, source): (&Variable, &Source)| match (variable.label, *source) {
            (label, Source::Missing | Source::Absent) => format!("{label} is 0"),
            (label, Source::Column(place)) => format!("{label} from {}", title(names, place)),
            (label, Source::Conserved(place)) => {
                let conserved = if variable.kind == Kind::Pressure { "total energy" } else { "momentum" };
                format!("{label} from the {conserved} {}", title(names, place))
            }
        };
        self.variables.iter().zip(sources).map(part).collect::<Vec<_>>().join(", ")
    }
}

/// The variable that a column gives.
pub(super) fn owner(sources: &[Source], place: usize) -> Option<usize> {
    sources.iter().position(|source| source.place() == Some(place))
}

/// What messages call a column.
pub(super) fn title(names: &[Name], place: usize) -> String {
    match &*names[place].written {
        "" => format!("column {}", place + 1),
        written => quoted(written),
    }
}

fn list(names: &[Name]) -> String {
    (0..names.len().min(40)).map(|place| title(names, place)).collect::<Vec<_>>().join(", ")
}

impl Variable {
    fn is_own(&self, name: &Name) -> bool {
        self.own.contains(&name.key)
            || self.kind == Kind::Tracer && name.species().is_some_and(|it| self.own.contains(&it))
    }

    /// The one column that `matches` and is not `taken`.
    fn only(
        &self,
        names: &[Name],
        taken: &[Source],
        matches: impl Fn(&Name) -> bool,
    ) -> Result<Option<usize>, String> {
        let mut places: Vec<_> = (0..names.len())
            .filter(|&place| matches(&names[place]) && owner(taken, place).is_none())
            .collect();
        if places.iter().any(|&place| names[place].species().is_none()) {
            places.retain(|&place| names[place].species().is_none());
        }
        match places[..] {
            [first, second, ..] => Err(format!(
                "two columns give `{0}`, {1} and {2}; choose one with `columns = {{ {0} = {3} }}`, or remove the other",
                self.label,
                title(names, first),
                title(names, second),
                first + 1
            )),
            _ => Ok(places.pop()),
        }
    }

    fn missing(&self, names: &[Name]) -> String {
        let label = self.label;
        match names
            .iter()
            .find(|name| name.meaning == Meaning::Unknown && nearest(&name.key, [label]).is_some())
        {
            Some(Name { written, .. }) => format!(
                "there is no column `{label}`; if {} is meant, rename it or add `columns = {{ {label} = {written:?} }}`",
                quoted(written)
            ),
            None => format!(
                "the header has no column `{label}`; add it, or choose one of {} with `columns = {{ {label} = .. }}`",
                list(names)
            ),
        }
    }

    /// The value, if it is physical.
    #[inline]
    pub fn admit(&self, value: f64) -> Result<f64, String> {
        let refuse = |wanted: &str| Err(format!("{} is {}, but must be {wanted}", self.label, brief(value)));
        let [lower, upper] = match self.kind {
            _ if !value.is_finite() => return refuse("finite"),
            Kind::Density | Kind::Pressure if value == 0.0 => {
                return refuse("positive; for a cold gas or a near vacuum use a small value like 1e-10");
            }
            Kind::Density | Kind::Pressure if value < 0.0 => return refuse("positive"),
            Kind::Scalar(Some(bounds)) => bounds,
            Kind::Tracer => [0.0, 1.0],
            _ => return Ok(value),
        };
        // Round-off may have taken a computed value just past a bound.
        if (value - value.clamp(lower, upper)).abs() <= 1e-12 * value.abs().max((upper - lower).min(1.0)) {
            return Ok(value.clamp(lower, upper));
        }
        refuse(&format!("from {} to {}", brief(lower), brief(upper)))
    }
}

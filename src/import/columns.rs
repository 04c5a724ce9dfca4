//! The columns that a case wants of a table, and the values that they may hold.

use super::header::normal;
use crate::case::{Case, brief, nearest, quoted};

/// What a velocity is often called. To skip such a column would start the gas at rest without a word.
const VELOCITIES: [&str; 17] = [
    "u",
    "v",
    "ux",
    "uy",
    "u_x",
    "u_y",
    "vx",
    "vy",
    "v_x",
    "v_y",
    "vel",
    "speed",
    "velocity",
    "velocity_r",
    "momentum",
    "momentum_x",
    "momentum_y",
];

#[derive(Clone, Copy, PartialEq)]
enum Range {
    Any,
    Positive,
    Between([f64; 2]),
}

pub(super) struct Column {
    /// The first is the one that messages use.
    pub names: Vec<String>,
    /// One that may be left out is then zero.
    is_optional: bool,
    range: Range,
}

impl Column {
    /// The coordinates, the primitive variables, and the tracers.
    pub fn all(case: &Case) -> Vec<Self> {
        let axes = &["x", "y"][..case.grid.dimensions];
        let mut columns: Vec<_> = axes
            .iter()
            .map(|&axis| Self { names: vec![axis.into()], is_optional: false, range: Range::Any })
            .collect();
        for quantity in case.equations.names().quantities {
            let (name, range) = (
                quantity.name,
                if quantity.is_positive {
                    Range::Positive
                } else {
                    case.scheme.bounds.map_or(Range::Any, Range::Between)
                },
            );
            let names: Vec<Vec<String>> = match (quantity.is_vector, axes.len()) {
                (false, _) => vec![vec![name.into()]],
                (true, 1) => vec![vec![name.into(), format!("{name}_x")]],
                (true, _) => axes.iter().map(|axis| vec![format!("{name}_{axis}")]).collect(),
            };
            columns.extend(names.into_iter().map(|names| Self {
                names,
                is_optional: quantity.is_vector,
                range,
            }));
        }
        let tracer = |name: &&str| Self {
            names: vec![normal(name)],
            is_optional: true,
            range: Range::Between([0.0, 1.0]),
        };
        columns.into_iter().chain(case.equations.tracers.iter().map(tracer)).collect()
    }

    /// Its place in a header, given the `strangers` there that name no column.
    pub fn place(&self, header: &[String], strangers: &[&str]) -> Result<Option<usize>, String> {
        let (name, mut places) =
            (quoted(&self.names[0]), (0..header.len()).filter(|&n| self.names.contains(&header[n])));
        if let Some(place) = places.next() {
            return if places.next().is_some() {
                Err(format!("two columns give {name}; remove one"))
            } else {
                Ok(Some(place))
            };
        }
        let is_meant = |stranger: &&&str| {
            nearest(stranger, [&*self.names[0]]).is_some()
                || self.is_optional && self.range == Range::Any && VELOCITIES.contains(stranger)
        };
        match strangers.iter().find(is_meant) {
            Some(stranger) => Err(format!(
                "there is no column {name}; if {} is meant, rename it, and else remove it",
                quoted(stranger)
            )),
            None if self.is_optional => Ok(None),
            None => Err(format!("the header has no column {name}; add it")),
        }
    }

    /// The value, if it is physical.
    #[inline]
    pub fn admit(&self, value: f64) -> Result<f64, String> {
        let refuse =
            |wanted: &str| Err(format!("{} is {}, but must be {wanted}", self.names[0], brief(value)));
        match self.range {
            _ if !value.is_finite() => refuse("finite"),
            Range::Positive if value <= 0.0 => refuse("positive"),
            // Round-off may have taken a computed value just past a bound.
            Range::Between([lower, upper])
                if (value - value.clamp(lower, upper)).abs()
                    <= 1e-12 * value.abs().max((upper - lower).min(1.0)) =>
            {
                Ok(value.clamp(lower, upper))
            }
            Range::Between([lower, upper]) => refuse(&format!("from {} to {}", brief(lower), brief(upper))),
            _ => Ok(value),
        }
    }
}

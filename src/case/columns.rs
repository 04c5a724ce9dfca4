//! `initial.columns`: which column of a table holds which variable.

use super::document::{Node, Value};
use super::keys::Table;
use crate::Result;
use crate::equations::Equations;

/// The keys of the components along x, y and z.
pub(crate) const VELOCITIES: [&str; 3] = ["velocity_x", "velocity_y", "velocity_z"];
pub(crate) const MOMENTA: [&str; 2] = ["momentum_x", "momentum_y"];

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ColumnChoice {
    Name(String),
    /// Counted from 1.
    Number(usize),
    /// `false`: the table does not give the variable, whatever its columns are called.
    Absent,
}

/// By key. A vector is listed by its components.
pub(crate) type ColumnChoices = Vec<(&'static str, ColumnChoice)>;

/// For a table with that many `axes`.
pub(super) fn read(node: &Node, equations: &Equations, axes: usize) -> Result<ColumnChoices> {
    node.entries()
        .map_err(|_| node.mismatch("variables with their columns, as in { x = \"x1v\", density = 3 }"))?;
    let mut keys = [&["x", "y"][..axes], equations.named_tracers()].concat();
    if equations.is_gas() {
        let others = ["density", "velocity", "pressure", "momentum", "energy"];
        keys.extend(others.iter().chain(&VELOCITIES).chain(&MOMENTA[..axes]));
    } else {
        keys.push("u");
    }
    let (table, mut choices) = (Table::new(node, &keys)?, ColumnChoices::new());
    for (n, &key) in keys.iter().enumerate() {
        let Some(node) = table.get(key).filter(|_| !keys[..n].contains(&key)) else { continue };
        let components = match key {
            _ if equations.tracers.contains(&key) => &[key][..],
            "velocity" => &VELOCITIES[..axes],
            "momentum" => &MOMENTA[..axes],
            _ => &[key],
        };
        let items = match node.value {
            Value::Flag(false) => vec![node; components.len()],
            _ => node.items().iter().collect(),
        };
        if items.len() != components.len() {
            return Err(node.mismatch(["one column", "a column for each of x and y"][components.len() - 1]));
        }
        for (&key, item) in components.iter().zip(items) {
            let choice = choice(item)?;
            if let Some(cause) = fault(key, &choice, &choices, equations, axes) {
                return Err(node.error(&cause));
            }
            choices.push((key, choice));
        }
    }
    choices.sort_by_key(|(key, _)| *key);
    Ok(choices)
}

fn choice(node: &Node) -> Result<ColumnChoice> {
    match node.value {
        Value::Text(ref name) if !name.trim().is_empty() => Ok(ColumnChoice::Name(name.trim().into())),
        Value::Number(number) if (1.0..=1e9).contains(&number) && number.fract() == 0.0 => {
            Ok(ColumnChoice::Number(number as usize))
        }
        Value::Flag(false) => Ok(ColumnChoice::Absent),
        _ => Err(node.mismatch("a column's name in quotes, or its number, which counts from 1")),
    }
}

/// Why a choice cannot join the `earlier` ones.
fn fault(
    key: &str,
    choice: &ColumnChoice,
    earlier: &ColumnChoices,
    equations: &Equations,
    axes: usize,
) -> Option<String> {
    /// The primitive variable that a key gives.
    fn primitive(key: &str) -> &str {
        match MOMENTA.iter().position(|momentum| *momentum == key) {
            Some(axis) => VELOCITIES[axis],
            None if key == "energy" => "pressure",
            None => key,
        }
    }
    let is_absent = *choice == ColumnChoice::Absent;
    if is_absent && !VELOCITIES.contains(&key) && !equations.tracers.contains(&key) {
        return Some("only a velocity or a tracer can be `false`; name a column, or remove this".into());
    }
    if !is_absent && VELOCITIES[axes..].contains(&key) {
        return Some(format!(
            "a {axes}D table has no such component; write `false` to drop it, or remove this"
        ));
    }
    let (other, _) = earlier.iter().find(|(other, _)| primitive(other) == primitive(key))?;
    Some(format!("`{other}` is already given; keep only one of the two"))
}

//! Reads `[equations]`, by what each law says of its parameters.

use super::document::{Node, Value};
use super::geometry::vector;
use super::keys::{Table, choose};
use super::message::brief;
use super::scope::Scope;
use crate::Result;
use crate::equations::{Equations, KINDS, Kind, Parameter, Shape};

/// The parameter that expressions may use by its name, whatever the law.
const GAMMA: &str = "gamma";

/// The value of `gamma` in expressions: the first gas's, or else the default.
pub(super) fn gamma(table: &Table, file: &Node) -> Node {
    let default = KINDS.iter().flat_map(|kind| kind.parameters).find_map(|parameter| match parameter {
        Parameter { key: GAMMA, shape: Shape::Number { default, .. } } => Some(*default),
        _ => None,
    });
    let default = Value::Number(default.expect("the gas has a default"));
    let first = file.entry("gas").and_then(|gases| gases.items().first()?.entry(GAMMA));
    first.or(table.get(GAMMA)).cloned().unwrap_or_else(|| file.child("equations.gamma", default))
}

/// `gamma` is the result of [`gamma`].
pub(super) fn equations(
    table: &Table,
    gamma: &Node,
    dimensions: usize,
    scope: &mut Scope,
) -> Result<Equations> {
    let kinds: &'static [Kind] = &KINDS;
    let choices: Vec<_> = kinds.iter().map(|kind| (kind.name, kind)).collect();
    let kind = table.optional("kind", |node| choose(node, &choices))?.unwrap_or(&kinds[0]);
    for owner in kinds {
        let foreign =
            owner.parameters.iter().filter(|it| kind.parameters.iter().all(|own| own.key != it.key));
        foreign.filter_map(|it| table.get(it.key)).for_each(|node| ignore(node, owner, scope));
    }
    let read = |Parameter { key, shape }: &Parameter| match *shape {
        Shape::Number { above, wanted, default } => {
            let node = if *key == GAMMA { Some(gamma) } else { table.get(key) };
            let value =
                node.map_or(Ok(default), |node| scope.checked(node, wanted, |value| value > above))?;
            if *key == GAMMA {
                check_constant(gamma, value, scope)?;
            }
            Ok(vec![value])
        }
        Shape::Vector => {
            let node = table.require(key, ["[1]", "[1, 1]"][dimensions - 1])?;
            Ok(vector(node, dimensions, scope)?[..dimensions].to_vec())
        }
    };
    Ok(Equations::new(kind, dimensions, kind.parameters.iter().map(read).collect::<Result<_>>()?))
}

/// A key that only a gas has.
pub(super) fn of_gas<'a>(
    table: &Table<'a>,
    key: &str,
    equations: &Equations,
    scope: &mut Scope,
) -> Option<&'a Node> {
    let node = table.get(key)?;
    if !equations.is_gas() {
        ignore(node, &KINDS[0], scope);
    }
    equations.is_gas().then_some(node)
}

fn ignore(node: &Node, owner: &Kind, scope: &mut Scope) {
    scope.warnings.push(node.locate(&format!("ignored, since it is for kind = \"{}\"", owner.name)));
}

/// A constant of the user's that is called `gamma` must not differ from the gas's.
fn check_constant(node: &Node, gamma: f64, scope: &mut Scope) -> Result<()> {
    let named = scope.number(&node.child(GAMMA, Value::Text(GAMMA.into())))?;
    if named != gamma {
        let cause = format!("the gas has {}, but constants.gamma is {}", brief(gamma), brief(named));
        return Err(
            node.error(&format!("{cause}; write gamma = \"gamma\" in [equations], or rename the constant"))
        );
    }
    Ok(())
}

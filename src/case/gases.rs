//! `[[gas]]`, or else the one gas of `[equations]`.

use super::document::Node;
use super::keys::Table;
use super::law::of_gas;
use super::names::tracer_name;
use super::scope::Scope;
use crate::Result;
use crate::equations::{Equations, Gas, Gases, MAX_TRACERS};

/// Gives a gas its constituents and its tracers. `table` is `[equations]`.
pub(super) fn read(
    file: &Table,
    table: &Table,
    equations: &mut Equations,
    dimensions: usize,
    scope: &mut Scope,
) -> Result<()> {
    let [tracers, gas_constant] = ["tracers", "gas_constant"].map(|key| of_gas(table, key, equations, scope));
    let listed = file.get("gas");
    if !equations.is_gas() {
        return listed.map_or(Ok(()), |node| Err(node.error("a scalar law has no gases; remove this")));
    }
    equations.has_temperature = listed.or(gas_constant).or(table.get("viscosity")).is_some();
    let mut names = if equations.has_temperature { vec!["temperature"] } else { Vec::new() };
    let gases = match listed {
        Some(list) => {
            if let Some(node) = table.get("gamma").or(gas_constant) {
                return Err(node.error("each [[gas]] has its own; remove this"));
            }
            list.items().first().ok_or_else(|| list.mismatch("at least one gas"))?;
            list.items().iter().map(|node| gas(node, &mut names, scope)).collect::<Result<_>>()?
        }
        None => {
            let gas_constant = gas_constant.map_or(Ok(1.0), |node| scope.positive(node))?;
            vec![Gas { name: "", gamma: equations.parameters[0][0], gas_constant }]
        }
    };
    let items = tracers.map_or(&[][..], Node::items);
    let tracers = items.iter().map(|node| tracer_name(node, &mut names)).collect::<Result<Vec<_>>>()?;
    equations.consist_of(Gases(gases), &tracers, dimensions);

    let (count, last) =
        (equations.tracers.len(), items.last().or(listed.and_then(|list| list.items().last())));
    match last.filter(|_| count > MAX_TRACERS) {
        Some(node) if listed.is_some() => Err(node.error(&format!("the gases and the tracers have {count} mass fractions to carry, and the limit is {MAX_TRACERS}; remove some"))),
        Some(node) => Err(node.error(&format!("there are {count} tracers, and the limit is {MAX_TRACERS}; remove some"))),
        None => Ok(()),
    }
}

/// Its name is added to those that are `taken`.
fn gas(node: &Node, taken: &mut Vec<&'static str>, scope: &mut Scope) -> Result<Gas> {
    let table = Table::new(node, &["name", "gamma", "gas_constant"])?;
    Ok(Gas {
        name: tracer_name(table.require("name", "\"air\"")?, taken)?,
        gamma: scope
            .checked(table.require("gamma", "1.4")?, "a number above 1, such as 1.4", |gamma| gamma > 1.0)?,
        gas_constant: table.optional("gas_constant", |node| scope.positive(node))?.unwrap_or(1.0),
    })
}

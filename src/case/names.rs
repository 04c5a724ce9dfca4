//! The names that a user gives to tracers and probes, which go into XDMF, HDF5 and CSV as they are.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use super::document::Node;
use super::keys::same_word;
use super::message::quoted;
use crate::Result;

const LONGEST: usize = 64;
/// The keys of a state, the columns of a table, and the names of other fields.
const TAKEN: &str = "x y kind where use from density velocity velocity_x velocity_y pressure momentum_x momentum_y \
                     energy troubled solid level detail_alpha detail_beta detail_gamma";

pub(super) fn check_name(name: &str, node: &Node) -> Result<()> {
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-');
    if is_plain && name.starts_with(|c: char| c.is_ascii_alphabetic()) && name.len() <= LONGEST {
        return Ok(());
    }
    Err(node.error(&format!(
        "{} cannot be a name in the output; use up to {LONGEST} of a-z, A-Z, 0-9, `_` and `-`, with a letter first",
        quoted(name)
    )))
}

/// Reads the name of a tracer or a gas, and adds it to the others that are `taken`.
pub(super) fn tracer_name(node: &Node, taken: &mut Vec<&'static str>) -> Result<&'static str> {
    let name = node.text().ok_or_else(|| node.mismatch("names in quotes, as in [\"helium\"]"))?;
    check_name(name, node)?;
    if TAKEN.split(' ').chain(taken.iter().copied()).any(|taken| same_word(taken, name)) {
        return Err(
            node.error(&format!("{} already names something else; choose another name", quoted(name)))
        );
    }
    taken.push(kept(name));
    Ok(kept(name))
}

/// Keeps one copy of each name for good, so that it can stand wherever a law's own names do.
fn kept(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    let name = names.get(name).copied().unwrap_or_else(|| name.to_owned().leak());
    names.insert(name);
    name
}

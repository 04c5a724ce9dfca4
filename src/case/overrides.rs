//! `--set KEY=VALUE`.

use std::sync::Arc;

use super::document::{Node, Value};
use super::keys::MODES;
use super::message::{Origin, shortened};
use crate::Result;

/// No key of a case has more parts than `boundary.left.0.use.velocity.0`.
const MAX_PARTS: usize = 6;

/// Setting one key of a pair removes the other.
const ALTERNATIVES: [(&str, [&str; 2]); 3] =
    [("initial", ["use", "from"]), ("time", ["cfl", "dt"]), ("exact", ["use", "riemann"])];

pub(super) fn apply(root: &mut Node, setting: &str) -> Result<()> {
    let origin = Origin { source: format!("--set {}", shortened(setting)).into(), line: None };
    let malformed = || origin.error("write KEY=VALUE, as in scheme.degree=2");
    let (key, text) = setting.split_once('=').ok_or_else(malformed)?;
    let key = key.replace('[', ".").replace([']', '"'], "");
    let parts: Vec<_> = key.split('.').map(str::trim).collect();
    if parts.contains(&"") || parts.len() > MAX_PARTS || text.trim().is_empty() {
        return Err(malformed());
    }
    let mut node = root;
    for part in parts {
        remove_alternative(node, part);
        node = entry(node, part, &origin)?;
    }
    *node = value(text.trim(), &node.key, &origin);
    Ok(())
}

fn remove_alternative(table: &mut Node, key: &str) {
    let Value::Table(entries) = &mut table.value else { return };
    for (section, pair) in ALTERNATIVES {
        let position = |name: &str| pair.iter().position(|known| known.eq_ignore_ascii_case(name));
        if let Some(set) = position(key).filter(|_| section.eq_ignore_ascii_case(&table.key)) {
            entries.retain(|(name, _)| position(name) != Some(1 - set));
        }
    }
}

/// The entry of a table, which is added if need be, or the item of a list.
fn entry<'a>(node: &'a mut Node, part: &str, origin: &Origin) -> Result<&'a mut Node> {
    if node.key.eq_ignore_ascii_case("indicator.threshold") && node.entries().is_err() {
        node.value =
            Value::Table(MODES.map(|mode| (mode.into(), node.child(mode, node.value.clone()))).into());
    }
    let empty = Node { origin: origin.clone(), ..node.child(part, Value::Table(Vec::new())) };
    let key = &node.key;
    match &mut node.value {
        Value::Table(entries) => {
            // Constants and formulas differ by letter case.
            let folds = !key.eq_ignore_ascii_case("constants") && !key.eq_ignore_ascii_case("formulas");
            let exact = entries.iter().position(|(name, _)| name == part);
            let found = exact
                .or_else(|| entries.iter().position(|(name, _)| folds && name.eq_ignore_ascii_case(part)));
            let index = found.unwrap_or_else(|| {
                entries.push((part.into(), empty));
                entries.len() - 1
            });
            Ok(&mut entries[index].1)
        }
        Value::List(items) => {
            let message =
                format!("{key} is a list of {}; number its items from 0, as in {key}.0", items.len());
            part.parse()
                .ok()
                .and_then(|index: usize| items.get_mut(index))
                .ok_or_else(|| origin.error(&message))
        }
        _ => Err(origin.error(&format!("{key} is a single value; set it as a whole"))),
    }
}

/// A TOML value, a bare word, or a list of those, since a shell removes quotes.
fn value(text: &str, key: &Arc<str>, origin: &Origin) -> Node {
    let node = |value| Node { value, key: key.clone(), origin: origin.clone() };
    let single = |text: &str| {
        Node::parse_value(text, key, &origin.source).unwrap_or_else(|| node(Value::Text(text.into())))
    };
    let list = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    let Some(list) = list.filter(|_| Node::parse_value(text, key, &origin.source).is_none()) else {
        return single(text);
    };
    let mut depth = 0;
    let items = list.split(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    });
    node(Value::List(items.map(|item| single(item.trim())).collect()))
}

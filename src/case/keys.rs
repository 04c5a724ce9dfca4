//! The keys and words of a case file, and tables checked against them.

use super::document::Node;
use super::message::{quoted, suggestion};
use crate::Result;
use crate::equations::KINDS;
use crate::word::Word;

pub(super) const MODES: [&str; 3] = ["alpha", "beta", "gamma"];
/// `[axis][side]`.
pub(super) const SIDES: [[&str; 2]; 2] = [["left", "right"], ["bottom", "top"]];

/// Each section with its keys. The user names the entries of those that list none.
const SECTIONS: [(&str, &[&str]); 16] = [
    ("constants", &[]),
    ("formulas", &[]),
    ("source", &[]),
    ("equations", &["kind", "gravity", "equilibrium", "tracers", "gas_constant", "viscosity", "prandtl"]),
    ("gas", &[]),
    ("grid", &["x", "y", "cells", "adapt", "geometry"]),
    ("time", &["end", "cfl", "dt", "max_steps", "scheme", "steady"]),
    ("scheme", &["degree", "flux", "limiter", "positivity", "bounds", "surface"]),
    ("indicator", &["kind", "threshold", "variables"]),
    ("states", &[]),
    ("initial", &[]),
    ("deposit", &[]),
    ("solid", &[]),
    ("boundary", SIDES.as_flattened()),
    ("exact", &["use", "riemann"]),
    ("output", &["every", "checkpoint_every", "probes"]),
];

/// The keys of a section, which for `[equations]` include the parameters of every law.
fn keys_of(section: &str) -> Vec<&'static str> {
    let listed = SECTIONS.iter().find(|entry| entry.0 == section).expect("the section is listed").1;
    let parameters = KINDS.iter().flat_map(|kind| kind.parameters).filter(|_| section == "equations");
    listed.iter().copied().chain(parameters.map(|parameter| parameter.key)).collect()
}

pub(super) fn word<T: Word>(node: &Node) -> Result<T> {
    choose(node, T::WORDS)
}

/// The choice whose word, in any letter case, a value is.
pub(super) fn choose<T: Copy>(node: &Node, choices: &[(&str, T)]) -> Result<T> {
    let words = || choices.iter().map(|entry| entry.0);
    let expected = || format!("one of: {}", words().collect::<Vec<_>>().join(", "));
    let text = node.text().ok_or_else(|| node.mismatch(&expected()))?;
    let found = choices.iter().find(|entry| same_word(entry.0, text)).map(|entry| entry.1);
    found
        .ok_or_else(|| node.error(&format!("unknown choice {}; {}", quoted(text), suggestion(text, words()))))
}

/// Letter case and the joints between words do not matter.
pub(crate) fn same_word(a: &str, b: &str) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = char> {
        text.chars().filter(|c| !matches!(c, '-' | '_' | ' ' | '–')).map(|c| c.to_ascii_lowercase())
    }
    letters(a).eq(letters(b))
}

/// A table that has known keys only. One that was left out is empty.
pub(super) struct Table<'a> {
    /// The table, or else the whole file.
    node: &'a Node,
    name: &'a str,
    entries: Vec<(&'static str, &'a Node)>,
}

impl<'a> Table<'a> {
    pub fn new(node: &'a Node, known: &[&'static str]) -> Result<Self> {
        let mut table = Self { node, name: &node.key, entries: Vec::new() };
        for (written, entry) in node.entries()? {
            // The user's own names come last, and count before any that was built in later.
            let key = known.iter().rfind(|key| same_word(key, written));
            let key = key.ok_or_else(|| entry.error(&format!("unknown key; {}", key_fix(written, known))))?;
            if table.get(key).is_some() {
                return Err(entry.error("given twice, in different spellings; keep only one"));
            }
            table.entries.push((key, entry));
        }
        Ok(table)
    }

    pub fn file(root: &'a Node) -> Result<Self> {
        Self::new(root, &SECTIONS.map(|section| section.0))
    }

    /// A section of the whole file.
    pub fn section(&self, name: &'static str) -> Result<Self> {
        match self.get(name) {
            Some(node) => Self::new(node, &keys_of(name)),
            None => Ok(Self { node: self.node, name, entries: Vec::new() }),
        }
    }

    pub fn get(&self, key: &str) -> Option<&'a Node> {
        self.entries.iter().find(|entry| entry.0 == key).map(|entry| entry.1)
    }

    pub fn require(&self, key: &str, example: &str) -> Result<&'a Node> {
        self.get(key).ok_or_else(|| {
            let message = match self.name {
                "" => format!("`{key}` is missing; add {example}"),
                name if self.node.key.is_empty() => {
                    format!("{name}.{key} is missing; add [{name}] with `{key} = {example}`")
                }
                name => format!("{name}.{key} is missing; add `{key} = {example}`"),
            };
            self.node.origin.error(&message)
        })
    }

    pub fn optional<T>(&self, key: &str, read: impl FnOnce(&'a Node) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// The entries of a section whose keys the user names.
    pub fn named(&self, section: &str) -> Result<&'a [(String, Node)]> {
        Ok(self.optional(section, Node::entries)?.unwrap_or_default())
    }
}

fn key_fix(written: &str, known: &[&str]) -> String {
    const USUAL_SYMBOLS: [(&str, &str); 7] = [
        ("rho", "density"),
        ("p", "pressure"),
        ("u", "velocity"),
        ("v", "velocity"),
        ("c", "threshold"),
        ("nx", "cells"),
        ("order", "degree"),
    ];
    let meant = USUAL_SYMBOLS.iter().find(|(symbol, key)| same_word(symbol, written) && known.contains(key));
    let home = SECTIONS.iter().find(|(name, _)| keys_of(name).iter().any(|key| same_word(key, written)));
    match (meant, home) {
        (Some((_, key)), _) => format!("did you mean `{key}`?"),
        (None, Some((section, _))) if known != ["u"] => format!("it belongs in [{section}]"),
        _ => suggestion(written, known.iter().copied()),
    }
}

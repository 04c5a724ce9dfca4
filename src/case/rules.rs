//! Lists of rules, which say what holds where.

use std::collections::HashMap;
use std::sync::Arc;

use super::document::{Node, Value};
use super::keys::{Table, same_word};
use super::message::{quoted, suggestion};
use super::scope::Scope;
use super::sides::BOUNDARY_WORDS;
use super::state::{Formula, Formulas, place};
use crate::equations::Equations;
use crate::{Error, Result};

/// The keys of a rule. Those from `from` on are for one that names a file.
const KEYS: [&str; 5] = ["where", "use", "from", "columns", "centre"];

/// Reads what a rule with `from` gives.
type FileReader<R, T> = fn(&mut R, &Table) -> Result<T>;

/// A state, with its name unless it was written in place.
#[derive(Clone, Debug)]
pub(super) struct Used {
    pub name: Option<String>,
    pub state: Arc<Formulas>,
}

#[derive(Clone, Debug)]
pub(super) struct Rule<T> {
    /// Its `where`.
    pub condition: Option<Formula>,
    /// Its `use`.
    pub outcome: T,
    /// What messages point to.
    pub node: Node,
}

/// Never empty.
#[derive(Clone, Debug)]
pub(super) struct Rules<T> {
    pub list: Vec<Rule<T>>,
    dimensions: usize,
}

impl<T> Rules<T> {
    /// The number of the first rule that matches at `[x, y, t]`, which wins.
    #[inline]
    pub fn winner(&self, at: &[f64; 3]) -> Result<usize> {
        for (index, rule) in self.list.iter().enumerate() {
            if rule.condition.as_ref().map_or(Ok(1.0), |condition| condition.value(at))? != 0.0 {
                return Ok(index);
            }
        }
        Err(self.uncovered(at))
    }

    #[inline]
    pub fn at(&self, at: &[f64; 3]) -> Result<&T> {
        self.winner(at).map(|index| &self.list[index].outcome)
    }

    #[cold]
    fn uncovered(&self, at: &[f64; 3]) -> Error {
        let place = place(at, self.dimensions);
        self.list[self.list.len() - 1]
            .node
            .error(&format!("no rule covers the point{place}; end with a rule that has no `where`"))
    }
}

/// Reads rules, knowing the named states.
pub(super) struct Reader<'s, 'a> {
    pub scope: &'s mut Scope<'a>,
    pub states: Vec<Used>,
    /// Positions in `states`, by name in lower case.
    index: HashMap<String, usize>,
    is_used: Vec<bool>,
    pub equations: &'s Equations,
    bounds: Option<[f64; 2]>,
    pub dimensions: usize,
    pub is_viscous: bool,
}

impl<'s, 'a> Reader<'s, 'a> {
    pub fn new(
        file: &Table,
        (equations, is_viscous): (&'s Equations, bool),
        bounds: Option<[f64; 2]>,
        dimensions: usize,
        scope: &'s mut Scope<'a>,
    ) -> Result<Self> {
        let mut reader = Self {
            scope,
            states: Vec::new(),
            index: HashMap::new(),
            is_used: Vec::new(),
            equations,
            bounds,
            dimensions,
            is_viscous,
        };
        for (name, node) in file.named("states")? {
            if BOUNDARY_WORDS.iter().any(|word| same_word(word, name)) {
                return Err(node.error("this name is a kind of boundary; call the state something else"));
            }
            if reader.index.insert(name.trim().to_lowercase(), reader.states.len()).is_some() {
                return Err(node.error("another state differs from this one in letter case only; rename one"));
            }
            let state = Arc::new(Formulas::read(node, equations, bounds, dimensions, reader.scope)?);
            reader.is_used.push(false);
            reader.states.push(Used { name: Some(name.clone()), state });
        }
        Ok(reader)
    }

    /// Warns of the named states that nothing has used, and returns them all.
    pub fn finish(self) -> Vec<Used> {
        for (used, _) in self.states.iter().zip(self.is_used).filter(|(_, is_used)| !is_used) {
            self.scope
                .warnings
                .push(used.state.node.locate("nothing uses this state; name it in a rule, or remove it"));
        }
        self.states
    }

    pub fn has_state(&self, name: &Node) -> bool {
        name.text().is_some_and(|name| self.index.contains_key(&name.to_lowercase()))
    }

    /// A state's name, or a state written in place.
    pub fn state(&mut self, node: &Node) -> Result<Used> {
        self.state_or(node, &[])
    }

    pub fn state_or(&mut self, node: &Node, other_words: &[&str]) -> Result<Used> {
        if node.entries().is_ok() {
            let state = Formulas::read(node, self.equations, self.bounds, self.dimensions, self.scope)?;
            return Ok(Used { name: None, state: Arc::new(state) });
        }
        let name = node.text().ok_or_else(|| node.mismatch("a state's name in quotes"))?;
        let found = self.index.get(&name.to_lowercase()).map(|&index| {
            self.is_used[index] = true;
            self.states[index].clone()
        });
        found.ok_or_else(|| {
            let names = self.states.iter().filter_map(|used| used.name.as_deref());
            let known: Vec<_> = other_words.iter().copied().chain(names).collect();
            let fix = if known.is_empty() { "define it there".into() } else { suggestion(name, known) };
            node.error(&format!("{} is not in [states]; {fix}", quoted(name)))
        })
    }

    /// A list of rules, one rule, or just what one rule would use. With `file` a rule may have a `from` instead.
    pub fn rules<T>(
        &mut self,
        node: &Node,
        read: fn(&mut Self, &Node) -> Result<T>,
        file: Option<FileReader<Self, T>>,
    ) -> Result<Rules<T>> {
        node.items().last().ok_or_else(|| node.mismatch("at least one rule"))?;
        let mut list: Vec<Rule<T>> = Vec::new();
        for item in node.items() {
            if list.iter().any(|rule| rule.condition.is_none()) {
                let cause = "this rule never applies, since one before it has no `where`";
                self.scope
                    .warnings
                    .push(item.locate(&format!("{cause}; the first match wins, so put that one last")));
            }
            if item.text().is_some() || item.entry("kind").is_some() {
                list.push(Rule { condition: None, outcome: read(self, item)?, node: item.clone() });
                continue;
            }
            item.entries()
                .map_err(|_| item.mismatch("a name in quotes, or { where = \"..\", use = \"..\" }"))?;
            let table = Table::new(item, if file.is_some() { &KEYS } else { &KEYS[..2] })?;
            let condition = table.optional("where", |node| self.condition(node))?;
            let outcome = match table.get("from").zip(file) {
                Some((node, _)) if table.get("use").is_some() => {
                    Err(node.error("`use` gives a state too; keep only one of them"))
                }
                Some((_, file)) => file(self, &table),
                None => match KEYS[3..].iter().find_map(|key| table.get(key)) {
                    Some(node) => {
                        Err(node.error("this is for a rule with `from`; name a file, or remove this"))
                    }
                    None => read(self, table.require("use", "\"<state>\"")?),
                },
            };
            list.push(Rule { condition, outcome: outcome?, node: item.clone() });
        }
        Ok(Rules { list, dimensions: self.dimensions })
    }

    fn condition(&mut self, node: &Node) -> Result<Formula> {
        let value =
            if let Value::Flag(flag) = node.value { Value::Number(flag.into()) } else { node.value.clone() };
        Formula::read(&Node { value, ..node.clone() }, self.dimensions, self.scope)
    }
}

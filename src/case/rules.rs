//! Lists of rules, which say what holds where.

use std::collections::HashMap;
use std::sync::Arc;

use super::document::{Node, Value};
use super::keys::{SIDES, Table, same_word};
use super::message::{quoted, suggestion};
use super::scope::Scope;
use super::state::{Formula, Formulas, place};
use crate::equations::Equations;
use crate::{Error, Result};

const BOUNDARY_WORDS: [&str; 3] = ["wall", "outflow", "periodic"];

/// A state, with its name unless it was written in place.
#[derive(Clone, Debug)]
pub(super) struct Used {
    pub name: Option<String>,
    pub state: Arc<Formulas>,
}

/// What lies beyond a side that is not periodic.
#[derive(Clone, Debug)]
pub(super) enum Beyond {
    Wall,
    Outflow,
    State(Used),
}

#[derive(Clone, Debug)]
pub(super) struct Rules<T> {
    /// Each rule's `where` and `use`.
    pub list: Vec<(Option<Formula>, T)>,
    /// The last rule, which messages point to.
    last: Node,
    dimensions: usize,
}

/// `[axis]`: the lower and the upper side, or `None` for a periodic or absent axis.
pub(super) type SideRules = [Option<[Rules<Beyond>; 2]>; 2];

impl<T> Rules<T> {
    /// The first rule that matches at `[x, y, t]` wins.
    #[inline]
    pub fn at(&self, at: &[f64; 3]) -> Result<&T> {
        for (condition, outcome) in &self.list {
            if condition.as_ref().map_or(Ok(1.0), |condition| condition.value(at))? != 0.0 {
                return Ok(outcome);
            }
        }
        Err(self.uncovered(at))
    }

    #[cold]
    fn uncovered(&self, at: &[f64; 3]) -> Error {
        let place = place(at, self.dimensions);
        self.last.error(&format!("no rule covers the point{place}; end with a rule that has no `where`"))
    }
}

impl Rules<Beyond> {
    pub fn depends_on_time(&self) -> bool {
        self.list.iter().any(|(condition, beyond)| {
            condition.as_ref().is_some_and(|condition| condition.expression.depends_on_time())
                || matches!(beyond, Beyond::State(used) if used.state.depends_on_time())
        })
    }
}

/// Reads rules, knowing the named states.
pub(super) struct Reader<'s, 'a> {
    pub scope: &'s mut Scope<'a>,
    pub states: Vec<Used>,
    /// Positions in `states`, by name in lower case.
    index: HashMap<String, usize>,
    equations: &'s Equations,
    bounds: Option<[f64; 2]>,
    dimensions: usize,
}

impl<'s, 'a> Reader<'s, 'a> {
    pub fn new(
        file: &Table,
        equations: &'s Equations,
        bounds: Option<[f64; 2]>,
        dimensions: usize,
        scope: &'s mut Scope<'a>,
    ) -> Result<Self> {
        let mut reader =
            Self { scope, states: Vec::new(), index: HashMap::new(), equations, bounds, dimensions };
        for (name, node) in file.named("states")? {
            if BOUNDARY_WORDS.iter().any(|word| same_word(word, name)) {
                return Err(node.error("this name is a kind of boundary; call the state something else"));
            }
            if reader.index.insert(name.trim().to_lowercase(), reader.states.len()).is_some() {
                return Err(node.error("another state differs from this one in letter case only; rename one"));
            }
            let state = Arc::new(Formulas::read(node, equations, bounds, dimensions, reader.scope)?);
            reader.states.push(Used { name: Some(name.clone()), state });
        }
        Ok(reader)
    }

    pub fn initial(&mut self, file: &Table) -> Result<Rules<Used>> {
        self.rules(file.require("initial", "[[initial]] with `use = \"<state>\"`")?, Self::state)
    }

    pub fn boundaries(&mut self, table: &Table) -> Result<SideRules> {
        if self.dimensions == 2 {
            return Ok([self.sides(table, SIDES[0])?, self.sides(table, SIDES[1])?]);
        }
        match SIDES[1].iter().find_map(|side| table.get(side)) {
            Some(node) => Err(node.error("a 1D case has only left and right; remove this, or add grid.y")),
            None => Ok([self.sides(table, SIDES[0])?, None]),
        }
    }

    /// A state's name, or a state written in place.
    pub fn state(&mut self, node: &Node) -> Result<Used> {
        self.state_or(node, &[])
    }

    fn state_or(&mut self, node: &Node, other_words: &[&str]) -> Result<Used> {
        if node.entries().is_ok() {
            let state = Formulas::read(node, self.equations, self.bounds, self.dimensions, self.scope)?;
            return Ok(Used { name: None, state: Arc::new(state) });
        }
        let name = node.text().ok_or_else(|| node.mismatch("a state's name in quotes"))?;
        let found = self.index.get(&name.to_lowercase()).map(|&index| self.states[index].clone());
        found.ok_or_else(|| {
            let names = self.states.iter().filter_map(|used| used.name.as_deref());
            let known: Vec<_> = other_words.iter().copied().chain(names).collect();
            let fix = if known.is_empty() { "define it there".into() } else { suggestion(name, known) };
            node.error(&format!("{} is not in [states]; {fix}", quoted(name)))
        })
    }

    fn sides(&mut self, table: &Table, names: [&str; 2]) -> Result<Option<[Rules<Beyond>; 2]>> {
        let sides = names.map(|name| table.get(name));
        let periodic = sides.map(|side| side.is_some_and(|node| is_word(node, "periodic")));
        if periodic == [true; 2] {
            return Ok(None);
        }
        let [lower, upper] = [0, 1].map(|side| {
            let node = table
                .require(names[side], if periodic[1 - side] { "\"periodic\"" } else { "\"outflow\"" })?;
            if periodic[side] {
                let partner = names[1 - side];
                return Err(node.error(&format!(
                    "periodic, but boundary.{partner} is not; make both periodic or neither"
                )));
            }
            self.rules(node, Self::beyond)
        });
        Ok(Some([lower?, upper?]))
    }

    fn beyond(&mut self, node: &Node) -> Result<Beyond> {
        if is_word(node, "wall") {
            Ok(Beyond::Wall)
        } else if is_word(node, "outflow") {
            Ok(Beyond::Outflow)
        } else if is_word(node, "periodic") {
            Err(node.error("only a whole side can be periodic; write \"periodic\" in place of the rules"))
        } else {
            self.state_or(node, &BOUNDARY_WORDS).map(Beyond::State)
        }
    }

    /// A list of rules, one rule, or just what one rule would use.
    fn rules<T>(&mut self, node: &Node, read: fn(&mut Self, &Node) -> Result<T>) -> Result<Rules<T>> {
        let last = node.items().last().ok_or_else(|| node.mismatch("at least one rule"))?.clone();
        let mut list: Vec<(Option<Formula>, T)> = Vec::new();
        for item in node.items() {
            if list.last().is_some_and(|(condition, _)| condition.is_none()) {
                let cause = "this rule never applies, since the one before has no `where`";
                self.scope
                    .warnings
                    .push(item.locate(&format!("{cause}; the first match wins, so put that one last")));
            }
            if item.text().is_some() {
                list.push((None, read(self, item)?));
                continue;
            }
            item.entries()
                .map_err(|_| item.mismatch("a name in quotes, or { where = \"..\", use = \"..\" }"))?;
            let table = Table::new(item, &["where", "use"])?;
            let condition = table.optional("where", |node| self.condition(node))?;
            list.push((condition, read(self, table.require("use", "\"<state>\"")?)?));
        }
        Ok(Rules { list, last, dimensions: self.dimensions })
    }

    fn condition(&mut self, node: &Node) -> Result<Formula> {
        let value =
            if let Value::Flag(flag) = node.value { Value::Number(flag.into()) } else { node.value.clone() };
        Formula::read(&Node { value, ..node.clone() }, self.dimensions, self.scope)
    }
}

fn is_word(node: &Node, word: &str) -> bool {
    node.text().is_some_and(|text| same_word(text, word))
}

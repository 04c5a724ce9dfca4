//! Formulas in x, y, t and the local state, compiled for a small stack machine.

mod interval;
mod lexer;
mod machine;
mod operations;
mod parser;
mod program;
#[cfg(test)]
mod tests;

pub(super) use interval::Interval;
use lexer::Token;
pub(crate) use machine::{BATCH, Machine};
use operations::{Binary, Operation, VectorFunction, execute};
pub(crate) use program::Program;

const MAX_NESTING: usize = 64;
const MAX_LENGTH: usize = 1_000_000;
/// Enough for nearly every formula, and quick to clear.
const SMALL_STACK: usize = 8;
/// Within one bracket at most eight values wait: two arguments, and one each for `or`, `and`,
/// a comparison, a sum, a product and a power.
const LARGE_STACK: usize = 8 * (MAX_NESTING + 1) + 1;

/// What a name stands for.
pub(super) enum Meaning {
    /// See [`Operation::Variable`].
    Variable(usize),
    Formula(Expression),
}

/// Looks a name up, or says why it cannot be used.
pub(super) type Lookup<'a> = dyn Fn(&str) -> Result<Meaning, String> + 'a;

#[derive(Clone, Debug)]
pub(super) struct Expression {
    code: Vec<Operation>,
    height: usize,
}

impl Expression {
    /// An error gives the cause and a likely fix.
    pub fn compile(text: &str, names: &Lookup) -> Result<Self, String> {
        let expression = Self::of_code(parser::compile(text, names)?);
        if expression.height > LARGE_STACK {
            return Err("with its formulas written out, this is nested too deeply; simplify it".into());
        }
        Ok(expression)
    }

    fn of_code(code: Vec<Operation>) -> Self {
        let heights = code.iter().scan(0, |height, operation| {
            let (takes, leaves) = operation.shape();
            *height = *height - takes + leaves;
            Some(*height)
        });
        Self { height: heights.fold(0, usize::max), code }
    }

    pub fn number(value: f64) -> Self {
        Self { code: vec![Operation::Number(value)], height: 1 }
    }

    /// Its value, if that depends on no variable.
    pub fn constant(&self) -> Option<f64> {
        if let [Operation::Number(value)] = self.code[..] { Some(value) } else { None }
    }

    pub fn depends_on_time(&self) -> bool {
        self.variables().any(|index| index == 2)
    }

    /// The variables that it uses, with repeats.
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.code.iter().filter_map(|operation| {
            if let Operation::Variable(index) = *operation { Some(index) } else { None }
        })
    }

    /// Its parts that depend on x, y and t alone and end with a function, a division or a comparison. Only those can
    /// change abruptly.
    pub fn nonlinear_parts(&self) -> Vec<Self> {
        // For each value on the stack, where its code begins, and whether that uses the state.
        let (mut stack, mut parts) = (Vec::<(usize, bool)>::new(), Vec::new());
        for (n, operation) in self.code.iter().enumerate() {
            let (takes, leaves) = operation.shape();
            let own = (n, matches!(operation, Operation::Variable(3..)));
            let (first, uses_state) =
                stack.drain(stack.len() - takes..).fold(own, |a, b| (a.0.min(b.0), a.1 || b.1));
            stack.extend([(first, uses_state); 2].into_iter().take(leaves));
            let is_linear = match operation {
                Operation::Unary(function) => function.vector == Some(VectorFunction::Negate),
                Operation::Binary(Binary::Divide) => matches!(self.code[n - 1], Operation::Number(_)),
                Operation::Binary(binary) => {
                    matches!(binary, Binary::Add | Binary::Subtract | Binary::Multiply)
                }
                _ => true,
            };
            // Within a chain of comparisons, the value below belongs to the same code.
            if !is_linear && !uses_state && stack.iter().rev().nth(1).is_none_or(|below| below.0 != first) {
                parts.push(Self::of_code(self.code[first..=n].to_vec()));
            }
        }
        parts
    }

    /// The value at `[x, y, t]`, which any further variables follow.
    pub fn evaluate(&self, at: &[f64]) -> f64 {
        if self.height <= SMALL_STACK {
            execute(&self.code, at, &mut [0.0; SMALL_STACK])
        } else {
            self.evaluate_deep(at)
        }
    }

    /// Its range at a point between two times.
    pub fn during(&self, [x, y]: [f64; 2], [from, to]: [f64; 2]) -> Interval {
        self.range([Interval::point(x), Interval::point(y), Interval::between(from, to)])
    }

    /// Its range over a rectangle, at t = 0.
    pub fn within(&self, [x, y]: [[f64; 2]; 2]) -> Interval {
        self.throughout([x, y, [0.0; 2]])
    }

    /// Its range over those of x, y and t.
    pub fn throughout(&self, ranges: [[f64; 2]; 3]) -> Interval {
        self.range(ranges.map(|[from, to]| Interval::between(from, to)))
    }

    /// Its value, if that is surely the same throughout ranges of x, y and t. Only arithmetic and comparisons
    /// are bounded to the last bit, so an expression with any function has none.
    pub fn constant_within(&self, ranges: [[f64; 2]; 3]) -> Option<f64> {
        let is_function =
            |it: &Operation| matches!(it, Operation::Unary(..) | Operation::Binary(Binary::Call(..)));
        let range = (!self.code.iter().any(is_function)).then(|| self.throughout(ranges))?;
        (range.width() == 0.0).then_some(range.low)
    }

    fn range(&self, variables: [Interval; 3]) -> Interval {
        let zero = Interval::point(0.0);
        if self.height <= SMALL_STACK {
            interval::execute(&self.code, &variables, &mut [zero; SMALL_STACK])
        } else {
            interval::execute(&self.code, &variables, &mut [zero; LARGE_STACK])
        }
    }

    #[cold]
    fn evaluate_deep(&self, at: &[f64]) -> f64 {
        execute(&self.code, at, &mut [0.0; LARGE_STACK])
    }
}

/// The names that a text uses as values; none if it cannot be split into tokens.
pub(super) fn names_in(text: &str) -> Vec<&str> {
    let tokens = lexer::tokens(text).unwrap_or_default();
    let names = tokens.windows(2).filter_map(|pair| match (pair[0].0, pair[1].0) {
        (Token::Name(name), next) if next != Token::Symbol("(") => Some(name),
        _ => None,
    });
    names.collect()
}

//! Formulas in x, y and t, compiled for a small stack machine.

mod interval;
mod lexer;
mod operations;
mod parser;
#[cfg(test)]
mod tests;

pub(super) use interval::Interval;
use lexer::Token;
use operations::{Binary, Operation, execute};

const MAX_NESTING: usize = 64;
/// Enough for nearly every formula, and quick to clear.
const SMALL_STACK: usize = 8;
/// Within one bracket at most eight values wait: two arguments, and one each for `or`, `and`,
/// a comparison, a sum, a product and a power.
const LARGE_STACK: usize = 8 * (MAX_NESTING + 1) + 1;

/// What a name stands for.
#[derive(Clone, Copy)]
pub(super) enum Meaning {
    Number(f64),
    /// 0 is x, 1 is y and 2 is t.
    Variable(usize),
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
        let code = parser::compile(text, names)?;
        let heights = code.iter().scan(0, |height, operation| {
            let (takes, leaves) = operation.shape();
            *height = *height - takes + leaves;
            Some(*height)
        });
        Ok(Self { height: heights.fold(0, usize::max), code })
    }

    pub fn number(value: f64) -> Self {
        Self { code: vec![Operation::Number(value)], height: 1 }
    }

    /// Its value, if that depends on no variable.
    pub fn constant(&self) -> Option<f64> {
        if let [Operation::Number(value)] = self.code[..] { Some(value) } else { None }
    }

    pub fn depends_on_time(&self) -> bool {
        self.code.iter().any(|operation| matches!(operation, Operation::Variable(2)))
    }

    /// The value at `[x, y, t]`.
    pub fn evaluate(&self, at: &[f64; 3]) -> f64 {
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
        self.range([x, y, [0.0; 2]].map(|[from, to]| Interval::between(from, to)))
    }

    /// Its value, if that is surely the same throughout ranges of x, y and t. Only arithmetic and comparisons
    /// are bounded to the last bit, so an expression with any function has none.
    pub fn constant_within(&self, ranges: [[f64; 2]; 3]) -> Option<f64> {
        let is_function =
            |it: &Operation| matches!(it, Operation::Unary(..) | Operation::Binary(Binary::Call(..)));
        let range = (!self.code.iter().any(is_function))
            .then(|| self.range(ranges.map(|[from, to]| Interval::between(from, to))))?;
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
    fn evaluate_deep(&self, at: &[f64; 3]) -> f64 {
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

//! Recursive descent from tokens to operations. Only brackets recurse, so flat chains of any
//! length are safe.

use super::lexer::{Located, Token, tokens};
use super::operations::{Binary, FUNCTIONS, NEGATE, NOT, Operation, execute};
use super::{Lookup, MAX_LENGTH, MAX_NESTING, Meaning};
use crate::case::message::{DECIMAL_COMMA, has_decimal_comma, quoted, suggestion};

type Parsed<T = ()> = Result<T, String>;

const COMPARISONS: [(&str, Binary); 6] = [
    ("<", Binary::Less),
    ("<=", Binary::LessOrEqual),
    (">", Binary::Greater),
    (">=", Binary::GreaterOrEqual),
    ("==", Binary::Equal),
    ("!=", Binary::Unequal),
];

pub(super) fn compile(text: &str, names: &Lookup) -> Parsed<Vec<Operation>> {
    let mut parser = Parser { text, tokens: tokens(text)?, next: 0, depth: 0, names, code: Vec::new() };
    parser.disjunction()?;
    if parser.peek() != Token::End {
        return Err(parser.after_value());
    }
    Ok(parser.code)
}

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<Located<'a>>,
    next: usize,
    depth: usize,
    names: &'a Lookup<'a>,
    code: Vec<Operation>,
}

impl<'a> Parser<'a> {
    fn disjunction(&mut self) -> Parsed {
        self.left_to_right(&[("or", Binary::OR)], Self::conjunction)
    }

    fn conjunction(&mut self) -> Parsed {
        self.left_to_right(&[("and", Binary::AND)], Self::negation)
    }

    fn negation(&mut self) -> Parsed {
        let nots = self.prefixes(&[("not", NOT)])?;
        self.comparison()?;
        nots.into_iter().for_each(|not| self.emit(not));
        Ok(())
    }

    /// `a < b < c` is `a < b and b < c`.
    fn comparison(&mut self) -> Parsed {
        self.sum()?;
        let Some(mut comparison) = self.take(&COMPARISONS) else { return Ok(()) };
        self.sum()?;
        let outer = self.depth;
        while let Some(following) = self.take(&COMPARISONS) {
            self.descend()?;
            self.emit(Operation::Chain(comparison));
            self.sum()?;
            comparison = following;
        }
        self.emit(Operation::Binary(comparison));
        (outer..self.depth).for_each(|_| self.emit(Operation::Binary(Binary::AND)));
        self.depth = outer;
        Ok(())
    }

    fn sum(&mut self) -> Parsed {
        self.left_to_right(&[("+", Binary::Add), ("-", Binary::Subtract)], Self::product)
    }

    fn product(&mut self) -> Parsed {
        self.left_to_right(&[("*", Binary::Multiply), ("/", Binary::Divide)], Self::power)
    }

    /// `-a^-b^c` is `-(a^(-(b^c)))`.
    fn power(&mut self) -> Parsed {
        let (outer, mut pending) = (self.depth, Vec::new());
        for raised in 0.. {
            pending.extend(self.prefixes(&[("-", Some(NEGATE)), ("+", None)])?.into_iter().flatten());
            self.value()?;
            let Some(power) = self.take(&[("^", Binary::POWER)]) else { break };
            pending.push(Operation::Binary(power));
            if raised > 0 {
                self.descend()?;
            }
        }
        pending.into_iter().rev().for_each(|operation| self.emit(operation));
        self.depth = outer;
        Ok(())
    }

    fn value(&mut self) -> Parsed {
        let (token, rest) = (self.peek(), self.rest());
        if token == Token::End {
            return Err("a value is missing at the end; add a number, a name or a bracket".into());
        }
        self.next += 1;
        match token {
            Token::Number(value) => self.emit(Operation::Number(value)),
            Token::Name(name) if self.accept("(") => self.call(name)?,
            Token::Name(name) => self.name(name)?,
            Token::Symbol("(") => {
                self.descend()?;
                self.disjunction()?;
                self.close()?;
            }
            _ => return Err(format!("a value is missing before {}; add a number or a name", quoted(rest))),
        }
        Ok(())
    }

    fn name(&mut self, name: &str) -> Parsed {
        match (self.names)(name) {
            Ok(Meaning::Variable(index)) => self.emit(Operation::Variable(index)),
            Ok(Meaning::Formula(formula)) if self.code.len() + formula.code.len() > MAX_LENGTH => {
                return Err(format!(
                    "with its formulas written out, this has over {MAX_LENGTH} operations; simplify it"
                ));
            }
            Ok(Meaning::Formula(formula)) => self.code.extend(formula.code),
            Err(_) if function(name).is_some() => {
                return Err(format!("`{name}` is a function; write {name}(..)"));
            }
            Err(reason) => return Err(reason),
        }
        Ok(())
    }

    fn call(&mut self, name: &str) -> Parsed {
        let (known, operation) = function(name).ok_or_else(|| self.unknown_function(name))?;
        let (needed, start) = (operation.shape().0, self.tokens[self.next].1);
        let takes_many = matches!(known, "min" | "max");
        let mut given = 0;
        self.descend()?;
        while given == 0 || self.accept(",") {
            self.disjunction()?;
            given += 1;
            if given == needed || takes_many && given > needed {
                self.emit(operation);
            }
        }
        self.close()?;
        if given < needed || given > needed && !takes_many {
            let comma = given > needed && has_decimal_comma(&self.text[start..self.tokens[self.next].1]);
            let fix = if comma { DECIMAL_COMMA } else { "check the commas and brackets" };
            let plural = if needed == 1 { "" } else { "s" };
            return Err(format!("`{known}` takes {needed} argument{plural}, not {given}; {fix}"));
        }
        Ok(())
    }

    fn descend(&mut self) -> Parsed {
        self.depth += 1;
        check_nesting(self.depth)
    }

    fn close(&mut self) -> Parsed {
        self.depth -= 1;
        if self.accept(")") { Ok(()) } else { Err(self.after_value()) }
    }

    fn left_to_right(&mut self, operators: &[(&str, Binary)], operand: fn(&mut Self) -> Parsed) -> Parsed {
        operand(self)?;
        while let Some(operator) = self.take(operators) {
            operand(self)?;
            self.emit(Operation::Binary(operator));
        }
        Ok(())
    }

    fn prefixes<T: Copy>(&mut self, operators: &[(&str, T)]) -> Parsed<Vec<T>> {
        let found: Vec<T> = std::iter::from_fn(|| self.take(operators)).collect();
        check_nesting(found.len()).map(|()| found)
    }

    /// Appends an operation, or its result if all that it takes is known already.
    fn emit(&mut self, operation: Operation) {
        let (takes, leaves) = operation.shape();
        let start = self.code.len() - takes;
        let known = takes > 0 && self.code[start..].iter().all(|taken| matches!(taken, Operation::Number(_)));
        self.code.push(operation);
        if known {
            let mut stack = [0.0; 3];
            let top = execute(&self.code[start..], &[0.0; 3], &mut stack);
            self.code.truncate(start);
            self.code.extend(stack[1..leaves].iter().chain([&top]).map(|&value| Operation::Number(value)));
        }
    }

    fn peek(&self) -> Token<'a> {
        self.tokens[self.next].0
    }

    fn accept(&mut self, symbol: &str) -> bool {
        let found = matches!(self.peek(), Token::Symbol(next) if next == symbol);
        self.next += usize::from(found);
        found
    }

    fn take<T: Copy>(&mut self, choices: &[(&str, T)]) -> Option<T> {
        choices.iter().find(|(symbol, _)| self.accept(symbol)).map(|choice| choice.1)
    }

    fn rest(&self) -> &'a str {
        &self.text[self.tokens[self.next].1..]
    }

    /// Explains the next token, which cannot follow the value before it.
    fn after_value(&self) -> String {
        let (before, after) = (self.tokens[self.next - 1].1, self.tokens.get(self.next + 2));
        let around = &self.text[before..after.map_or(self.text.len(), |token| token.1)];
        match self.peek() {
            Token::End => "a bracket is left open; add `)`".into(),
            Token::Symbol(")") => "a `)` has no `(`; remove it or add its partner".into(),
            Token::Symbol(",") if has_decimal_comma(around) => DECIMAL_COMMA.into(),
            Token::Symbol(",") => "a comma is out of place; write a list as [\"a\", \"b\"]".into(),
            _ => format!("an operator is missing before {}; a product needs `*`", quoted(self.rest())),
        }
    }

    fn unknown_function(&self, name: &str) -> String {
        if (self.names)(name).is_ok() {
            return format!("{} is not a function; a product needs `*`", quoted(name));
        }
        format!("unknown function {}; {}", quoted(name), suggestion(name, FUNCTIONS.map(|entry| entry.0)))
    }
}

fn function(name: &str) -> Option<(&'static str, Operation)> {
    FUNCTIONS.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name))
}

fn check_nesting(depth: usize) -> Parsed {
    if depth > MAX_NESTING {
        return Err(format!("the expression is nested deeper than {MAX_NESTING} levels; simplify it"));
    }
    Ok(())
}

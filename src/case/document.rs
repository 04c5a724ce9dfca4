//! TOML as a tree in which every value knows where it was written.

use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::keys::same_word;
use super::message::{DECIMAL_COMMA, Origin, has_decimal_comma, quoted, shortened};
use crate::{Error, Result};

#[derive(Clone, Debug)]
pub(super) enum Value {
    Number(f64),
    Text(String),
    Flag(bool),
    List(Vec<Node>),
    /// In the order written.
    Table(Vec<(String, Node)>),
}

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub value: Value,
    /// The dotted path to it; empty for the whole file.
    pub key: Arc<str>,
    pub origin: Origin,
}

impl Node {
    /// Reads a whole file, which messages call `label`.
    pub fn parse(text: &str, label: &str) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        // Text copied from a web page or a PDF brings these along.
        let text = text.replace(['\u{a0}', '\u{202f}'], " ");
        let line_starts = [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        let builder = Builder { source: label.into(), line_starts };
        let table = DeTable::parse(&text).map_err(|error| builder.syntax_error(&text, &error))?;
        let value = builder.table(table.get_ref(), "");
        Ok(Self { value, key: "".into(), origin: Origin { source: builder.source, line: None } })
    }

    /// Reads one TOML value, all of which comes from `source`.
    pub fn parse_value(text: &str, key: &Arc<str>, source: &Arc<str>) -> Option<Self> {
        let builder = Builder { source: source.clone(), line_starts: Vec::new() };
        DeValue::parse(text).ok().map(|value| builder.node(&value, key))
    }

    /// An entry for this table, which counts as written where the table is.
    pub fn child(&self, key: &str, value: Value) -> Self {
        Self { value, key: joined(&self.key, key), origin: self.origin.clone() }
    }

    pub fn text(&self) -> Option<&str> {
        if let Value::Text(text) = &self.value { Some(text.trim()) } else { None }
    }

    pub fn flag(&self) -> Result<bool> {
        if let Value::Flag(flag) = self.value {
            Ok(flag)
        } else {
            Err(self.mismatch("true or false, without quotes"))
        }
    }

    /// The items of a list; any other value is a list of one.
    pub fn items(&self) -> &[Self] {
        if let Value::List(items) = &self.value { items } else { std::slice::from_ref(self) }
    }

    pub fn entries(&self) -> Result<&[(String, Self)]> {
        match &self.value {
            Value::Table(entries) => Ok(entries),
            _ => Err(self.mismatch(&format!("a table, as in [{}] or {{ key = value }}", self.key))),
        }
    }

    /// A table's entry for a key in any spelling.
    pub fn entry(&self, key: &str) -> Option<&Self> {
        self.entries().ok()?.iter().find(|(name, _)| same_word(name, key)).map(|(_, node)| node)
    }

    pub fn without(&self, key: &str) -> Self {
        let others = self.entries().into_iter().flatten().filter(|(name, _)| !same_word(name, key));
        Self { value: Value::Table(others.cloned().collect()), ..self.clone() }
    }

    pub fn locate(&self, message: &str) -> String {
        self.origin.locate(&format!("{}: {message}", self.key))
    }

    pub fn error(&self, message: &str) -> Error {
        Error::Input(self.locate(message))
    }

    /// The error for a value of the wrong type.
    pub fn mismatch(&self, expected: &str) -> Error {
        let found = match &self.value {
            Value::Number(_) => "a number".into(),
            Value::Text(text) => format!("the text {}", quoted(text)),
            Value::Flag(flag) => format!("`{flag}`"),
            Value::List(items) => format!("a list of {}", items.len()),
            Value::Table(_) => "a table".into(),
        };
        self.error(&format!("found {found}; write {expected}"))
    }
}

fn joined(table: &str, key: &str) -> Arc<str> {
    shortened(&if table.is_empty() { key.into() } else { format!("{table}.{key}") }).into()
}

struct Builder {
    source: Arc<str>,
    /// Empty for a source without lines.
    line_starts: Vec<usize>,
}

impl Builder {
    fn origin(&self, byte: usize) -> Origin {
        let line = self.line_starts.partition_point(|&start| start <= byte);
        Origin { source: self.source.clone(), line: (line > 0).then_some(line) }
    }

    fn node(&self, spanned: &Spanned<DeValue>, key: &Arc<str>) -> Node {
        let value = match spanned.get_ref() {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(integer) => {
                let whole = i128::from_str_radix(integer.as_str(), integer.radix());
                Value::Number(whole.map_or(f64::INFINITY, |whole| whole as f64))
            }
            DeValue::Float(float) => Value::Number(float.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Boolean(flag) => Value::Flag(*flag),
            // An unquoted 00:30:00 is a duration; a date is refused wherever it is used.
            DeValue::Datetime(time) if time.date.is_none() => Value::Text(time.to_string()),
            DeValue::Datetime(date) => Value::Text(format!("date {date}")),
            DeValue::Array(items) => Value::List(items.iter().map(|item| self.node(item, key)).collect()),
            DeValue::Table(table) => self.table(table, key),
        };
        Node { value, key: key.clone(), origin: self.origin(spanned.span().start) }
    }

    fn table(&self, table: &DeTable, path: &str) -> Value {
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        let entries = entries.into_iter().map(|(key, value)| (key.get_ref(), value));
        Value::Table(
            entries.map(|(key, value)| (key.to_string(), self.node(value, &joined(path, key)))).collect(),
        )
    }

    fn syntax_error(&self, text: &str, error: &toml::de::Error) -> Error {
        let origin = self.origin(error.span().map_or(0, |span| span.start));
        let line = origin.line.and_then(|line| text.lines().nth(line - 1)).unwrap_or_default().trim();
        let fix = syntax_fix(line.split('#').next().unwrap_or(line), error.message());
        origin.error(&format!("cannot read {}: {}; {fix}", quoted(line), error.message()))
    }
}

fn syntax_fix(line: &str, cause: &str) -> &'static str {
    // Within square brackets and quotes a comma between digits is no mistake, unless semicolons do
    // the separating.
    let mut unbracketed = line.split(['[', ']', '"']).step_by(2);
    if cause.contains("duplicate") {
        "keep only one of the two; only [[gas]], [[initial]], [[deposit]] and [[solid]], with double brackets, may be repeated"
    } else if cause.contains("boolean") {
        "write true and false in lower case, and other words in quotes"
    } else if line.contains(['“', '”', '„', '‘', '’']) {
        "replace the curly quotes by straight ones"
    } else if line.contains('−') {
        "replace the typographic minus by `-`"
    } else if line.starts_with(['!', '%', ';', '/']) {
        "a comment starts with `#`"
    } else if unbracketed.any(has_decimal_comma) || line.contains(';') && has_decimal_comma(line) {
        DECIMAL_COMMA
    } else if line.matches('"').count() % 2 == 1 {
        "close the quotes"
    } else if cause.contains("unclosed") || cause.contains("missing comma") {
        "check the brackets and commas here and just above, and put expressions in quotes"
    } else if line.contains('=') {
        "write numbers like 0.5 or 1e-3, and put words and expressions in quotes, as in \"1/3\""
    } else {
        "a line is `key = value`, a `[section]` or a `# comment`"
    }
}

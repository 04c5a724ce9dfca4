//! Pieces of error messages.

use std::sync::Arc;

use crate::Error;

pub(super) const DECIMAL_COMMA: &str = "this looks like a decimal comma; write a point, as in 0.5";

/// Where a value was written.
#[derive(Clone, Debug)]
pub(super) struct Origin {
    /// A file, or `--set` with its argument.
    pub source: Arc<str>,
    pub line: Option<usize>,
}

impl Origin {
    pub fn locate(&self, message: &str) -> String {
        match self.line {
            Some(line) => format!("{}, line {line}: {message}", self.source),
            None => format!("{}: {message}", self.source),
        }
    }

    pub fn error(&self, message: &str) -> Error {
        Error::Input(self.locate(message))
    }
}

/// The user's text, cut to a length that suits a message.
pub(super) fn shortened(text: &str) -> String {
    let mut characters = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let start: String = characters.by_ref().take(72).collect();
    if characters.next().is_some() { start + "…" } else { start }
}

pub(crate) fn quoted(text: &str) -> String {
    format!("`{}`", shortened(text))
}

pub(super) fn has_decimal_comma(text: &str) -> bool {
    text.as_bytes().windows(3).any(|bytes| matches!(bytes, [b'0'..=b'9', b',', b'0'..=b'9']))
}

/// The known word that `word` most likely stands for, if any is close.
pub(crate) fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = shortened(word).to_lowercase();
    let likeness = |candidate: &str| {
        let candidate = shortened(candidate).to_lowercase();
        let contained =
            word.len().min(candidate.len()) > 2 && (word.contains(&candidate) || candidate.contains(&word));
        strsim::normalized_damerau_levenshtein(&word, &candidate).max(if contained { 0.6 } else { 0.0 })
    };
    let scored = known.into_iter().map(|candidate| (likeness(candidate), candidate));
    scored.filter(|(score, _)| *score >= 0.5).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}

/// The fix for a word that is not among the known ones.
pub(super) fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<_> = known.into_iter().collect();
    if let Some(nearest) = nearest(word, known.iter().copied()) {
        return format!("did you mean {}?", quoted(nearest));
    }
    let listed: Vec<_> = known.into_iter().take(40).map(shortened).collect();
    format!("use one of: {}", listed.join(", "))
}

/// A number to seven digits, without trailing zeros.
pub(crate) fn brief(value: f64) -> String {
    let rounded = format!("{value:.6e}").parse().unwrap_or(value);
    exact_number(rounded)
}

/// The shortest TOML number that reads back as the same bits.
pub(super) fn exact_number(value: f64) -> String {
    let text = format!("{value:?}");
    text.strip_suffix(".0").filter(|whole| *whole != "-0").unwrap_or(&text).to_owned()
}

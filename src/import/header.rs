//! Finding a table's header below any title and comments, and what parts its columns.

use super::numbers::number;

/// In the order in which they are tried. A space stands for any run of blanks.
const DELIMITERS: [u8; 4] = [b';', b'\t', b',', b' '];
/// The header is looked for in this many lines.
const MOST_LINES: usize = 10_000;
const COMMENT_MARKS: [char; 4] = ['#', '%', '!', '/'];
/// A row that begins with one of these has lost a number, and is no comment.
const SPREADSHEET_ERRORS: [&str; 7] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"];

pub(super) struct Header {
    /// Counted from 1.
    pub line: usize,
    /// In the form that [`normal`] gives.
    pub names: Vec<String>,
    /// That of the rows, which need not be the header's own.
    pub delimiter: u8,
}

pub(super) fn is_comment(line: &str) -> bool {
    let line = line.trim_start().trim_start_matches('"');
    line.starts_with(COMMENT_MARKS) && !SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error))
}

/// In lower case, with `_` between its words.
pub(super) fn normal(name: &str) -> String {
    name.trim_matches(['\'', '"', ' '])
        .split([' ', '-'])
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("_")
        .to_lowercase()
}

/// A reader of rows of any length, with blanks around their entries.
pub(super) fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes())
}

/// A row's entries without blanks. Between spaces none is empty, and between other delimiters none at the end.
pub(super) fn entries(record: &csv::StringRecord, delimiter: u8) -> Vec<&str> {
    let entries = record.iter().map(|entry| entry.trim().trim_matches('"'));
    let mut entries: Vec<_> = entries.filter(|entry| delimiter != b' ' || !entry.is_empty()).collect();
    entries.truncate(entries.iter().rposition(|entry| !entry.is_empty()).map_or(0, |last| last + 1));
    entries
}

fn split(line: &str, delimiter: u8) -> Vec<String> {
    let line = if delimiter == b' ' { line.replace('\t', " ") } else { line.into() };
    let record = reader(&line, delimiter).records().next().and_then(Result::ok).unwrap_or_default();
    entries(&record, delimiter).into_iter().map(Into::into).collect()
}

/// Of the lines above the first row, the one with the most `known` names, and then with the fewest others.
pub(super) fn find(text: &str, known: &[String]) -> Option<Header> {
    let mut best: Option<((usize, isize), Header)> = None;
    for (line, content) in (1..=MOST_LINES).zip(text.lines()) {
        if let Some((_, header)) = best.as_mut().filter(|_| !is_comment(content)) {
            let numbers = |delimiter: u8| {
                let entries = split(content, delimiter);
                (entries.iter().filter(|entry| number(entry).is_some()).count(), entries.len())
            };
            let fits =
                |&delimiter: &u8| matches!(numbers(delimiter), (2.., all) if all == header.names.len());
            let fitting = [header.delimiter].into_iter().chain(DELIMITERS).find(fits);
            if fitting.is_some() || matches!(numbers(header.delimiter), (found @ 2.., all) if found == all) {
                header.delimiter = fitting.unwrap_or(header.delimiter);
                break;
            }
        }
        let bare = without_units(content.trim_start_matches(' ').trim_start_matches(COMMENT_MARKS));
        for delimiter in DELIMITERS {
            let names: Vec<_> = split(&bare, delimiter).iter().map(|name| normal(name)).collect();
            let found = known.iter().filter(|name| names.contains(name)).count();
            let score = (found, -(names.len() as isize));
            if found > 0
                && names.len() > 1
                && best
                    .as_ref()
                    .is_none_or(|(best, header)| score > *best || score == *best && header.line < line)
            {
                best = Some((score, Header { line, names, delimiter }));
            }
        }
    }
    best.map(|(_, header)| header)
}

/// Drops what stands in brackets.
fn without_units(line: &str) -> String {
    let mut depth = 0_usize;
    let is_kept = |c: &char| {
        depth += usize::from(matches!(c, '(' | '['));
        let is_kept = depth == 0;
        depth = depth.saturating_sub(usize::from(matches!(c, ')' | ']')));
        is_kept
    };
    line.chars().filter(is_kept).collect()
}

//! Reading the rows of a table, however it was saved.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::columns::{Columns, Kind, Source, owner, title};
use super::lines::{Fault, Header, are_units, entries, is_comment, reader, row_of, split};
use super::numbers::{Decimals, number};
use super::{header, tecplot, unread};
use crate::case::{decode, quoted};
use crate::equations::{Equations, State};
use crate::{Error, Result};

const MOST_BYTES: u64 = 1 << 30;
/// What the files of spreadsheets begin with.
const SPREADSHEETS: [&[u8]; 2] = [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"];

/// In the order of the file.
pub(super) struct Rows {
    pub name: String,
    /// `[row][variable]`, for those of the [`Columns`].
    pub values: Vec<f64>,
    /// Of each row, counted from 1.
    pub lines: Vec<u32>,
}

/// How the rows of one table are read.
struct Format<'a> {
    header: Header,
    columns: &'a Columns,
    sources: Vec<Source>,
    equations: &'a Equations,
}

impl Rows {
    pub fn read(path: &Path, columns: &Columns, equations: &Equations) -> Result<Self> {
        let (text, name) = (text_of(path)?, path.display().to_string());
        let locate = |(line, cause): Fault| Error::Input(format!("{name}, line {line}: {cause}"));
        let header = header::find(&text, columns).map_err(locate)?.ok_or_else(|| {
            let labels: Vec<_> = columns.variables.iter().map(|variable| variable.label).collect();
            Error::Input(format!(
                "{name} has no header with names that are known; put the line `{}` above its rows, in the \
                 order of its columns, or say which is which with `columns = {{ x = 1, .. }}`",
                labels.join(",")
            ))
        })?;
        let sources = columns.assign(&header.names).map_err(|cause| locate((header.line, cause)))?;
        let format = Format { header, columns, sources, equations };
        let (body, lines) = format.body(&text, &name).map_err(locate)?;
        drop(text);
        let values = format.parse(&body, &lines).map_err(locate)?;
        format.log(&name);
        Ok(Self { name, values, lines })
    }

    pub fn error(&self, line: u32, cause: &str) -> Error {
        Error::Input(format!("{}, line {line}: {cause}", self.name))
    }
}

impl Format<'_> {
    /// A text with a line for each row and no other, since the `csv` crate counts no empty ones, and
    /// the numbers of those lines in the file.
    fn body(&self, text: &str, name: &str) -> std::result::Result<(String, Vec<u32>), Fault> {
        let Header { delimiter, ref names, .. } = self.header;
        let own_line = text.lines().nth(self.header.line - 1).filter(|_| self.header.line < self.header.body);
        let (mut body, mut lines) = (String::with_capacity(text.len()), Vec::new());
        for (line, content) in (1..).zip(text.lines()).skip(self.header.body - 1) {
            if is_comment(content) {
                if !lines.is_empty() {
                    header::check_comment(line, content, &self.header, self.columns, &self.sources)?;
                }
                continue;
            }
            if Some(content) == own_line
                || !content.contains(|c: char| !c.is_whitespace() && !",;\"".contains(c))
            {
                continue;
            }
            let row = row_of(content, delimiter, names.len());
            if lines.is_empty() && are_units(&split(row, delimiter)) {
                log::info!(
                    "{name}, line {line}: {} is skipped, and no units are converted",
                    quoted(content.trim())
                );
                continue;
            }
            if tecplot::is_zone(row) {
                return Err((line, "a second zone begins here; keep only the one to start from".into()));
            }
            if row.matches('"').count() % 2 == 1 {
                return Err((line, "a quotation mark is not closed".into()));
            }
            body.extend([row, "\n"]);
            lines.push(line as u32);
        }
        if lines.is_empty() {
            return Err((self.header.line, "no rows follow the header".into()));
        }
        Ok((if delimiter == b' ' { body.replace('\t', " ") } else { body }, lines))
    }

    /// See [`Rows::values`].
    fn parse(&self, body: &str, lines: &[u32]) -> std::result::Result<Vec<f64>, Fault> {
        let (delimiter, variables) = (self.header.delimiter, &self.columns.variables);
        let suspects = unread::suspects(self.columns, &self.header.names, &self.sources);
        let (mut reader, mut record) = (reader(body, delimiter), csv::StringRecord::new());
        // The first line with each kind of decimal mark.
        let (mut marks, mut values) = ([None; 4], vec![0.0; lines.len() * variables.len()]);
        for (line, row) in
            lines.iter().map(|&line| line as usize).zip(values.chunks_exact_mut(variables.len()))
        {
            reader.read_record(&mut record).map_err(|cause| (line, cause.to_string()))?;
            let entries = entries(&record, delimiter);
            self.check_length(entries.len(), record.len()).map_err(|cause| (line, cause))?;
            let entry = |place: usize| entries.get(place).copied().unwrap_or_default();
            for (v, (variable, source)) in variables.iter().zip(&self.sources).enumerate() {
                let Some(entry) = source.place().map(entry) else { continue };
                let (value, decimals) = number(entry).ok_or_else(|| match entry {
                    "" => (line, format!("{} is empty", variable.label)),
                    _ => (line, format!("{} is {}, which is not a number", variable.label, quoted(entry))),
                })?;
                marks[decimals as usize].get_or_insert(line);
                if matches!(source, Source::Conserved(_))
                    && variable.kind == Kind::Pressure
                    && self.equations.is_mixture()
                {
                    return Err((
                        line,
                        "with gases that differ in gamma, a table must give the pressure, and not the energy"
                            .into(),
                    ));
                }
                let value =
                    if let Source::Conserved(_) = source { self.primitive(v, value, row) } else { value };
                row[v] = variable.admit(value).map_err(|cause| (line, cause))?;
            }
            if let Some(suspect) = suspects.iter().find(|it| !it.allows(entry(it.place), || self.speed(row)))
            {
                return Err((line, suspect.cause.clone()));
            }
        }
        check_marks(marks).map(|()| values)
    }

    /// `found` leaves out the empty entries at the end of a row, and `written` does not.
    fn check_length(&self, found: usize, written: usize) -> std::result::Result<(), String> {
        let (wanted, delimiter) = (self.header.names.len(), self.header.delimiter);
        // Only between spaces does a missing entry shift the others.
        if found <= wanted && wanted <= if delimiter == b' ' { found } else { written } {
            return Ok(());
        }
        let hint = match found > wanted && delimiter == b',' {
            true => "; with decimal commas, part the columns by semicolons",
            false => "",
        };
        let first = if self.header.line < self.header.body { "the header" } else { "the first" };
        Err(format!("this row has {found} entries, and {first} {wanted}{hint}"))
    }

    /// The variable `v` from its `conserved` form, and from those before it in the `row`.
    fn primitive(&self, v: usize, conserved: f64, row: &[f64]) -> f64 {
        let (gas, last) = (&row[self.columns.axes..v], self.equations.energy());
        if self.columns.variables[v].kind != Kind::Pressure {
            return conserved / gas[0];
        }
        let mut state = State::<f64>::default();
        (1..gas.len()).for_each(|n| state[n] = gas[0] * gas[n]);
        (state[0], state[last]) = (gas[0], conserved);
        self.equations.primitive(state)[last]
    }

    /// The density in a row of a gas, and the size of its velocity and sound speed together.
    fn speed(&self, row: &[f64]) -> [f64; 2] {
        let (axes, gas) = (self.columns.axes, &row[self.columns.axes..]);
        [gas[0], gas[1..=axes].iter().map(|it| it.abs()).sum::<f64>() + (gas[axes + 1] / gas[0]).sqrt()]
    }

    fn log(&self, name: &str) {
        let names = &self.header.names;
        log::info!("{name}: {}", self.columns.describe(names, &self.sources));
        let is_unused =
            |&place: &usize| owner(&self.sources, place).is_none() && !names[place].written.is_empty();
        let unused: Vec<_> = (0..names.len()).filter(is_unused).map(|place| title(names, place)).collect();
        if !unused.is_empty() {
            log::warn!("{name}: this case has no use for the columns {}", unused.join(", "));
        }
    }
}

/// From the first line with each kind of decimal mark.
fn check_marks(marks: [Option<usize>; 4]) -> std::result::Result<(), Fault> {
    match [Decimals::Point, Decimals::Comma, Decimals::Doubtful].map(|kind| marks[kind as usize]) {
        [Some(point), Some(comma), _] | [Some(point), _, Some(comma)] => {
            let fix = "use one decimal mark, and none between thousands";
            Err((comma, format!("a number here has a comma, and one in line {point} a point; {fix}")))
        }
        [None, None, Some(line)] => {
            let fix = "save the table with decimal points";
            Err((line, format!("the comma in a number here may mark decimals or thousands; {fix}")))
        }
        _ => Ok(()),
    }
}

/// With one kind of line end and of space.
fn text_of(path: &Path) -> Result<String> {
    let (refuse, mut bytes) = (|cause: &str| Error::Input(format!("{} {cause}", path.display())), Vec::new());
    let read = File::open(path).and_then(|mut file| {
        if file.metadata()?.len() > MOST_BYTES { Ok(None) } else { file.read_to_end(&mut bytes).map(Some) }
    });
    read.map_err(|cause| refuse(&format!("cannot be read: {cause}")))?
        .ok_or_else(|| refuse("is larger than 1 GiB, the limit for a table; leave out some rows"))?;
    if SPREADSHEETS.iter().any(|start| bytes.starts_with(start)) {
        return Err(refuse("is a spreadsheet or an archive; save the table as CSV"));
    }
    let mut text =
        decode(&bytes).ok_or_else(|| refuse("is neither text nor a snapshot; save the table as CSV"))?;
    drop(bytes);
    for (odd, usual) in [("\r\n", "\n"), ("\r", "\n"), ("\u{a0}", " ")] {
        if text.contains(odd) {
            text = text.replace(odd, usual);
        }
    }
    if text.trim().is_empty() { Err(refuse("is empty")) } else { Ok(text) }
}

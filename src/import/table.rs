//! Reading the rows of a table, however it was saved.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::columns::Column;
use super::header::{self, Header, entries, is_comment};
use super::numbers::{Decimals, number};
use crate::case::{decode, quoted};
use crate::{Error, Result};

const MOST_BYTES: u64 = 1 << 30;
/// What the files of spreadsheets begin with.
const SPREADSHEETS: [&[u8]; 2] = [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"];

/// In the order of the file.
pub(super) struct Rows {
    pub name: String,
    /// `[row][column]`, for the columns that were asked for.
    pub values: Vec<f64>,
    /// Of each row, counted from 1.
    pub lines: Vec<u32>,
}

impl Rows {
    pub fn read(path: &Path, columns: &[Column]) -> Result<Self> {
        let (text, mut rows) = (
            text_of(path)?,
            Self { name: path.display().to_string(), values: Vec::new(), lines: Vec::new() },
        );
        let known: Vec<_> = columns.iter().flat_map(|column| column.names.clone()).collect();
        let header = header::find(&text, &known).ok_or_else(|| {
            let names: Vec<_> = columns.iter().map(|column| &*column.names[0]).collect();
            Error::Input(format!(
                "{} has no header; put the line `{}` above its rows, in the order of its columns",
                rows.name,
                names.join(",")
            ))
        })?;
        let strangers: Vec<_> = header
            .names
            .iter()
            .filter(|name| !name.is_empty() && !known.contains(name))
            .map(|name| &**name)
            .collect();
        let places = columns.iter().map(|column| {
            column.place(&header.names, &strangers).map_err(|cause| rows.error(header.line as u32, &cause))
        });
        let places = places.collect::<Result<Vec<_>>>()?;
        // The `csv` crate counts no empty lines, so the text keeps only those that hold a row.
        let mut body = String::with_capacity(text.len());
        for (line, content) in (1..).zip(text.lines()).skip(header.line) {
            if !is_comment(content) && content.contains(|c: char| !c.is_whitespace() && !",;\"".contains(c)) {
                if content.matches('"').count() % 2 == 1 {
                    return Err(rows.error(line, "a quotation mark is not closed"));
                }
                body.extend([content, "\n"]);
                rows.lines.push(line);
            }
        }
        drop(text);
        if rows.lines.is_empty() {
            return Err(rows.error(header.line as u32, "no rows follow the header"));
        }
        rows.parse(
            &if header.delimiter == b' ' { body.replace('\t', " ") } else { body },
            &header,
            columns,
            &places,
        )?;
        if !strangers.is_empty() {
            log::warn!(
                "{}: this case has no use for the columns {}",
                rows.name,
                strangers.iter().map(|it| quoted(it)).collect::<Vec<_>>().join(", ")
            );
        }
        Ok(rows)
    }

    /// `body` has a line for each row, and `places` tell where each column stands in those.
    fn parse(
        &mut self,
        body: &str,
        header: &Header,
        columns: &[Column],
        places: &[Option<usize>],
    ) -> Result<()> {
        let (mut reader, mut record) = (header::reader(body, header.delimiter), csv::StringRecord::new());
        // The first line with each kind of decimal mark.
        let (mut marks, mut values) = ([None; 4], Vec::with_capacity(self.lines.len() * columns.len()));
        for &line in &self.lines {
            reader.read_record(&mut record).map_err(|cause| self.error(line, &cause.to_string()))?;
            let (entries, wanted) = (entries(&record, header.delimiter), header.names.len());
            // Only between spaces does a missing entry shift the others.
            if entries.len() > wanted
                || record.len() < wanted
                || header.delimiter == b' ' && entries.len() < wanted
            {
                let hint = if entries.len() > wanted && header.delimiter == b',' {
                    "; with decimal commas, part the columns by semicolons"
                } else {
                    ""
                };
                return Err(self.error(
                    line,
                    &format!("this row has {} entries, and the header {wanted}{hint}", entries.len()),
                ));
            }
            for (column, place) in columns.iter().zip(places) {
                let (entry, name) =
                    (place.map_or("0", |place| entries.get(place).unwrap_or(&"")), &column.names[0]);
                let (value, decimals) = number(entry).ok_or_else(|| match entry {
                    "" => self.error(line, &format!("{name} is empty")),
                    _ => self.error(line, &format!("{name} is {}, which is not a number", quoted(entry))),
                })?;
                marks[decimals as usize].get_or_insert(line);
                values.push(column.admit(value).map_err(|cause| self.error(line, &cause))?);
            }
        }
        self.values = values;
        match [Decimals::Point, Decimals::Comma, Decimals::Doubtful].map(|kind| marks[kind as usize]) {
  [Some(point), Some(comma), _] | [Some(point), _, Some(comma)] => Err(self.error(comma, &format!("a number here has a comma, and one in line {point} a point; use one decimal mark, and none between thousands"))),
  [None, None, Some(line)] => Err(self.error(line, "the comma in a number here may mark decimals or thousands; save the table with decimal points")),
  _ => Ok(()),
 }
    }

    pub fn error(&self, line: u32, cause: &str) -> Error {
        Error::Input(format!("{}, line {line}: {cause}", self.name))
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

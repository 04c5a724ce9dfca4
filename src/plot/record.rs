//! Reading the tables that a run keeps, perhaps while it writes them.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use super::raster::Curve;
use crate::{Error, Result};

/// Some columns of a CSV file that also has a column `time`.
pub(super) struct Csv<'a> {
    pub path: &'a Path,
    pub columns: &'a [String],
}

impl Csv<'_> {
    /// Before the first step there is no span of time, and any will do.
    pub fn last_time(&self) -> Result<f64> {
        let mut last = 1.0;
        self.for_each_row(|time, _| {
            last = if time > 0.0 { time } else { last };
            Some(())
        })?;
        Ok(last)
    }

    /// Each column over time.
    pub fn curves(&self) -> Result<Vec<Curve>> {
        let mut curves = vec![Curve::new([0.0, self.last_time()?]); self.columns.len()];
        self.for_each_row(|time, entries| {
            curves
                .iter_mut()
                .zip(entries)
                .try_for_each(|(curve, entry)| entry.parse().ok().map(|value| curve.push([time, value])))
        })?;
        Ok(curves)
    }

    /// `visit` returns `None` for an entry that it cannot read. A last line without its end is
    /// still being written, and is skipped.
    pub fn for_each_row(&self, mut visit: impl FnMut(f64, &[&str]) -> Option<()>) -> Result<()> {
        let flaw = |cause: String| Error::Input(format!("cannot read {}: {cause}", self.path.display()));
        let mut reader = BufReader::new(File::open(self.path).map_err(|cause| flaw(cause.to_string()))?);
        let (mut line, mut places) = (String::new(), Vec::new());
        for number in 1_u64.. {
            line.clear();
            reader.read_line(&mut line).map_err(|cause| flaw(cause.to_string()))?;
            if !line.ends_with('\n') {
                break;
            }
            let entries: Vec<_> = line.trim_end().split(',').collect();
            let mut read = || {
                if number == 1 {
                    let known: HashMap<_, _> = entries.iter().copied().zip(0_usize..).collect();
                    let names = ["time"].into_iter().chain(self.columns.iter().map(String::as_str));
                    return names
                        .map(|name| known.get(name).copied())
                        .collect::<Option<_>>()
                        .map(|found| places = found);
                }
                let wanted =
                    places.iter().map(|&place| entries.get(place).copied()).collect::<Option<Vec<_>>>()?;
                visit(wanted[0].parse().ok()?, &wanted[1..])
            };
            let wanted = || {
                if let [only] = self.columns { format!("`{only}`") } else { "value in each column".into() }
            };
            read().ok_or_else(|| flaw(format!("line {number} has no valid `time` and {}", wanted())))?;
        }
        Ok(())
    }
}

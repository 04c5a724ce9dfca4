//! The files that rank 0 keeps up to date: the histories and the series for ParaView.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::history;
use crate::Result;
use crate::case::Case;
use crate::output::xdmf::{self, Frame};
use crate::output::{Folder, Layout, Snapshot, StepLog, field_names, names};
use crate::solver::Simulation;

/// How far `tail -f history.csv` lags.
const FLUSH_INTERVAL: Duration = Duration::from_secs(1);
/// Rewriting a long series after each of many quick snapshots would take longer than they do, so
/// beyond this length it waits for a time in proportion to it.
const SHORT_SERIES: usize = 100;
const WAIT_PER_FRAME: Duration = Duration::from_micros(200);

pub(super) struct Journal {
    path: PathBuf,
    history: StepLog,
    /// In 1D.
    troubled: Option<StepLog>,
    probes: Option<StepLog>,
    forces: Option<StepLog>,
    flushed: Instant,
    frames: Vec<Frame>,
    listed: Instant,
    /// Last, so that the lock outlives the open files.
    pub folder: Rc<Folder>,
}

impl Journal {
    /// Forgets all that came after step `resumed`, or everything. `frames` are from [`frames_in`].
    pub fn open(
        folder: Rc<Folder>,
        path: &Path,
        case: &Case,
        resumed: Option<u64>,
        frames: Vec<Frame>,
    ) -> Result<Self> {
        let each_step = |name: &str, header: String| -> Result<StepLog> {
            let (log, last) = StepLog::open(path.join(name), &header, resumed)?;
            if let Some(step) = resumed.filter(|_| last != resumed) {
                log::warn!("{name} has lost the steps {} to {step}", last.map_or(0, |last| last + 1));
            }
            Ok(log)
        };
        let history = each_step(names::HISTORY, history::header(case))?;
        let probes = (!case.probes.is_empty())
            .then(|| each_step(names::PROBES, history::header_of(&case.probe_columns())))
            .transpose()?;
        let forces = case
            .has_forces()
            .then(|| each_step(names::FORCES, history::header_of(&case.force_columns())))
            .transpose()?;
        let open_troubled = || StepLog::open(path.join(names::TROUBLED), history::TROUBLED_HEADER, resumed);
        let troubled = (case.grid.dimensions == 1).then(open_troubled).transpose()?.map(|(log, _)| log);
        let now = Instant::now();
        let mut journal = Self {
            path: path.into(),
            history,
            troubled,
            probes,
            forces,
            flushed: now,
            frames,
            listed: now,
            folder,
        };
        if resumed.is_some() {
            journal.write_series(case)?;
        }
        Ok(journal)
    }

    pub fn add_step(&mut self, simulation: &Simulation, troubled_row: Option<&str>) -> Result<()> {
        self.history.append(&history::row(simulation.report(), simulation.case()))?;
        if let Some(log) = &mut self.probes {
            log.append(&history::row_of(simulation, simulation.readings()))?;
        }
        if let Some(log) = &mut self.forces {
            log.append(&history::row_of(simulation, simulation.loads()))?;
        }
        if let (Some(log), Some(row)) = (&mut self.troubled, troubled_row) {
            log.append(row)?;
        }
        if self.flushed.elapsed() >= FLUSH_INTERVAL {
            self.flushed = Instant::now();
            self.folder.confirm()?;
            self.logs().try_for_each(StepLog::flush)?;
        }
        Ok(())
    }

    /// Waits until the steps so far are on disk.
    pub fn sync(&mut self) -> Result<()> {
        self.logs().try_for_each(StepLog::sync)
    }

    pub fn add_frame(&mut self, frame: Frame) {
        self.frames.push(frame);
    }

    pub fn series_is_due(&self) -> bool {
        self.frames.len() <= SHORT_SERIES
            || self.listed.elapsed() >= WAIT_PER_FRAME * self.frames.len() as u32
    }

    pub fn write_series(&mut self, case: &Case) -> Result<()> {
        self.listed = Instant::now();
        write_xdmf(&self.path.join(names::SERIES), case, &self.frames)
    }

    fn logs(&mut self) -> impl Iterator<Item = &mut StepLog> {
        [&mut self.history]
            .into_iter()
            .chain(&mut self.troubled)
            .chain(&mut self.probes)
            .chain(&mut self.forces)
    }
}

pub(super) fn write_xdmf(path: &Path, case: &Case, frames: &[Frame]) -> Result<()> {
    xdmf::write(path, &Layout::new(case), &field_names(case), frames)
}

/// The snapshots in a folder. One that is damaged is left out, and one that cannot be read is an error.
pub(super) fn frames_in(folder: &Path) -> Result<Vec<Frame>> {
    let mut frames = Vec::new();
    for point in names::restart_points(folder)?.into_iter().filter(|point| point.checkpoint.is_none()) {
        match Snapshot::frame(folder, point.name())? {
            Ok(frame) => frames.push(frame),
            Err(damage) => log::warn!("{} leaves out a snapshot: {damage}", names::SERIES),
        }
    }
    Ok(frames)
}

//! Saving a run as it goes, in an order that a kill at any moment leaves resumable.
//!
//! The histories reach the disk first, then the snapshot gets its name, and only then do the
//! series and the summary mention it.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::journal::{Journal, frames_in, write_xdmf};
use super::startup::Startup;
use super::summary::{RunStatistics, Status};
use super::surface::write_surfaces;
use super::{Options, history, is_finished};
use crate::output::names::{self, RestartPoint};
use crate::output::xdmf::Frame;
use crate::output::{Contents, Folder, Inventory, Position};
use crate::solver::Simulation;
use crate::{Error, Result};

/// Methods that take the simulation are collective.
pub(super) struct Recorder {
    folder: PathBuf,
    /// On rank 0.
    journal: Option<Journal>,
    /// An error of the journal's that the other ranks have not heard of.
    failure: Option<Error>,
    statistics: RunStatistics,
    position: Position,
    next_snapshot: u64,
    /// Whether the present state is in a snapshot.
    saved: bool,
    longest_write: Duration,
}

impl Recorder {
    /// Collective. A fresh run gets its first row and snapshot.
    pub fn begin(startup: Startup, options: &Options) -> Result<(Simulation, Self)> {
        let Startup { simulation, folder, resumed } = startup;
        // The folder is held until a failure has been recorded, even one of the journal's.
        let folder = folder.map(Rc::new);
        let frames = simulation.team().comm.on_root(|| frames_in(&options.folder))?;
        let mut recorder = Self {
            folder: options.folder.clone(),
            journal: None,
            failure: None,
            statistics: RunStatistics::open(
                &simulation,
                options,
                resumed.map(|(_, position)| position.step),
            )?,
            position: resumed.map(|(_, position)| position).unwrap_or_default(),
            next_snapshot: resumed.map_or(0, |(point, _)| point.snapshot + 1),
            saved: resumed.is_some_and(|(point, _)| point.checkpoint.is_none()),
            longest_write: Duration::ZERO,
        };
        log::info!("{}", recorder.statistics.headline(&simulation));
        let begun = recorder.open_files(&simulation, folder.clone().zip(frames), resumed.map(|it| it.0));
        begun.inspect_err(|_| recorder.fail(&simulation)).map(|()| (simulation, recorder))
    }

    fn open_files(
        &mut self,
        simulation: &Simulation,
        on_root: Option<(Rc<Folder>, Vec<Frame>)>,
        resumed: Option<RestartPoint>,
    ) -> Result<()> {
        let Position { time, step, .. } = self.position;
        if resumed.is_none() {
            self.statistics.prepare_for_failure(simulation, &self.position)?;
        } else if !(self.saved && is_finished(simulation)) {
            // The summary that the last submission left must not pass for this one's.
            self.statistics.write(simulation, &self.position, Status::Running)?;
        }
        let open = |(folder, frames)| {
            Journal::open(folder, &self.folder, simulation.case(), resumed.map(|_| step), frames)
        };
        self.journal = simulation.team().comm.agree(on_root.map(open).transpose())?;
        if let Some(point) = resumed {
            log::info!("Resuming from {} at t = {time}, step {step}.", point.name());
            return Ok(());
        }
        self.add_rows(simulation, None);
        self.snapshot(simulation)
    }

    /// Leaves `failed` in the summary, after an error that all ranks have.
    pub fn fail(&self, simulation: &Simulation) {
        self.statistics.failure_summary.raise(&simulation.team().comm);
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn longest_write(&self) -> Duration {
        self.longest_write
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    pub fn agree_on_failure(&mut self, simulation: &Simulation) -> Result<()> {
        self.with_journal(simulation, |_| Ok(()))
    }

    /// Notes a step. To spare each step a message, an error waits in [`Self::has_failed`].
    pub fn step(&mut self, simulation: &Simulation, took: Duration) {
        let (report, before) = (simulation.report(), self.position);
        self.position = Position {
            time: report.time,
            step: report.step,
            troubled_sum: before.troubled_sum + report.troubled_percent,
            troubled_max: before.troubled_max.max(report.troubled_percent),
            cells_sum: before.cells_sum
                + 100.0 * report.cells.unwrap_or(0) as f64 / simulation.case().grid.cell_count() as f64,
        };
        self.saved = false;
        self.statistics.add_step(took, report);
        let began = Instant::now();
        self.add_rows(simulation, Some(before.time));
        self.statistics.add_output(began.elapsed());
    }

    pub fn snapshot(&mut self, simulation: &Simulation) -> Result<()> {
        self.write_snapshot(simulation)?;
        self.update_overview(simulation, Status::Running)
    }

    pub fn checkpoint(&mut self, simulation: &Simulation) -> Result<()> {
        let point = RestartPoint { snapshot: self.next_snapshot - 1, checkpoint: Some(self.position.step) };
        self.write_state(simulation, &point.name())?;
        self.with_journal(simulation, |journal| journal.folder.remove_old_checkpoints())?;
        self.update_overview(simulation, Status::Running)
    }

    /// Saves the state that a run has finished or stopped in.
    pub fn end(&mut self, simulation: &Simulation, status: Status) -> Result<()> {
        if !self.saved {
            self.write_snapshot(simulation)?;
        }
        if simulation.case().has_forces() {
            let (surfaces, folder) = (simulation.surfaces(), self.folder.clone());
            self.with_journal(simulation, |_| write_surfaces(&folder, simulation.case(), &surfaces))?;
        }
        self.update_overview(simulation, status)
    }

    /// Saves the state from before a failed step, and returns the file for ParaView.
    pub fn last_good(&mut self, simulation: &Simulation) -> Result<PathBuf> {
        self.write_state(simulation, names::LAST_GOOD)?;
        let path = self.folder.join(names::LAST_GOOD_SERIES);
        let frame = self.frame(simulation, names::LAST_GOOD.into());
        self.with_journal(simulation, |_| write_xdmf(&path, simulation.case(), &[frame]))?;
        self.update_overview(simulation, Status::Failed).map(|()| path)
    }

    fn add_rows(&mut self, simulation: &Simulation, earlier: Option<f64>) {
        let troubled = history::troubled_row(simulation, earlier);
        if let Some(gauges) = &mut self.statistics.gauges {
            gauges.add(simulation.time(), simulation.readings());
        }
        if let (Some(journal), None) = (&mut self.journal, &self.failure) {
            self.failure = journal.add_step(simulation, troubled.as_deref()).err();
        }
    }

    fn write_snapshot(&mut self, simulation: &Simulation) -> Result<()> {
        let file = RestartPoint { snapshot: self.next_snapshot, checkpoint: None }.name();
        self.write_state(simulation, &file)?;
        let frame = self.frame(simulation, file);
        if let Some(journal) = &mut self.journal {
            journal.add_frame(frame);
        }
        self.next_snapshot += 1;
        self.saved = true;
        Ok(())
    }

    fn frame(&self, simulation: &Simulation, file: String) -> Frame {
        let mesh = Inventory::take(simulation).map(|it| it.mesh_size(simulation.case()));
        Frame { time: self.position.time, file, mesh }
    }

    fn write_state(&mut self, simulation: &Simulation, name: &str) -> Result<()> {
        let began = Instant::now();
        self.with_journal(simulation, Journal::sync)?;
        let contents = Contents::new(simulation, self.position);
        self.statistics.add_file(contents.write(&self.folder.join(name))?);
        self.statistics.add_output(began.elapsed());
        self.longest_write = self.longest_write.max(began.elapsed());
        log::debug!("wrote {name} in {:.1?}", began.elapsed());
        Ok(())
    }

    /// Rewrites the series and the summary.
    fn update_overview(&mut self, simulation: &Simulation, status: Status) -> Result<()> {
        let began = Instant::now();
        self.with_journal(simulation, |journal| {
            let due = status != Status::Running || journal.series_is_due();
            if due { journal.write_series(simulation.case()) } else { Ok(()) }
        })?;
        self.statistics.add_output(began.elapsed());
        self.statistics.write(simulation, &self.position, status)
    }

    fn with_journal(
        &mut self,
        simulation: &Simulation,
        work: impl FnOnce(&mut Journal) -> Result<()>,
    ) -> Result<()> {
        let if_ours = |journal: &mut Journal| journal.folder.confirm().and_then(|()| work(journal));
        let result = self.failure.take().map_or_else(|| self.journal.as_mut().map_or(Ok(()), if_ours), Err);
        simulation.team().comm.agree(result)
    }
}

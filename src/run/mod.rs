//! A run from its start or restart to its end: stepping, saving, stopping.

mod failure_summary;
mod gauges;
mod history;
mod journal;
mod machine;
mod progress;
mod recorder;
mod restore;
mod resume;
mod schedule;
mod startup;
mod stop;
mod summary;
mod surface;

use std::path::PathBuf;
use std::time::Instant;

pub(crate) use stop::catch_signals;

use crate::case::Case;
use crate::parallel::Comm;
use crate::solver::{Simulation, team_for};
use crate::{Error, Result};
use progress::Progress;
use recorder::Recorder;
use stop::{Request, Watch};
use summary::Status;

/// The exit status of a run that can be resumed: `EX_TEMPFAIL`.
const STOPPED: u8 = 75;

pub(crate) struct Options {
    pub folder: PathBuf,
    pub existing: Existing,
    pub max_wall_seconds: Option<f64>,
    /// Goes into the summary.
    pub tag: Option<String>,
}

/// What to do about results in the folder.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Existing {
    Refuse,
    Replace,
    Resume,
}

/// Collective. Returns the exit status.
pub(crate) fn run(case: &Case, options: &Options, ranks: &Comm) -> Result<u8> {
    let watch = Watch::new(options.max_wall_seconds, case.output.checkpoint_seconds);
    let Some(team) = team_for(case, ranks) else { return Ok(0) };
    let used = team.comm.size();
    let startup = startup::open(case, options, team)?;
    if used < ranks.size() {
        log::warn!("this grid can use only {used} of the {} ranks; the others stay idle", ranks.size());
    }
    let (simulation, recorder) = Recorder::begin(startup, options)?;
    let mut run = Run { simulation, recorder, watch };
    run.complete().inspect_err(|_| run.recorder.fail(&run.simulation))
}

fn is_finished(simulation: &Simulation) -> bool {
    let (report, time) = (simulation.report(), &simulation.case().time);
    report.time >= time.end
        || simulation.is_steady()
        || time.max_steps.is_some_and(|most| report.step >= most)
}

struct Run {
    simulation: Simulation,
    recorder: Recorder,
    watch: Watch,
}

impl Run {
    fn complete(&mut self) -> Result<u8> {
        let stop = self.step_to_the_end()?;
        let status = if stop.is_some() { Status::Stopped } else { Status::Finished };
        self.recorder.end(&self.simulation, status)?;
        let (report, folder) = (self.simulation.report(), self.recorder.folder().display());
        let reached = format!("at t = {} after {} steps", report.time, report.step);
        match stop {
            Some(reason) => {
                log::info!("Stopped by {reason} {reached}. Add --resume to continue in {folder}.")
            }
            None if self.simulation.is_steady() => {
                log::info!("The flow is steady {reached}. Open {folder}/solution.xmf in ParaView.")
            }
            None if report.time < self.simulation.case().time.end => {
                log::info!("Reached time.max_steps {reached}. The results are in {folder}.");
            }
            None => log::info!("Finished {reached}. Open {folder}/solution.xmf in ParaView."),
        }
        if let Some((residual, wanted)) = report
            .residual
            .zip(self.simulation.case().time.steady)
            .filter(|_| stop.is_none() && !self.simulation.is_steady())
        {
            log::warn!(
                "the run has ended before the flow became steady: the residual is {:.1e} of its largest value, and time.steady is {wanted:e}",
                residual.share
            );
        }
        Ok(if stop.is_some() { STOPPED } else { 0 })
    }

    /// Returns the reason for stopping early, if there is one.
    fn step_to_the_end(&mut self) -> Result<Option<&'static str>> {
        let mut progress = Progress::new(&self.simulation);
        let mut target = self.next_output();
        while !is_finished(&self.simulation) {
            let request = self.step_towards(target)?;
            progress.show(self.simulation.report());
            if let Some(reason) = request.reason_to_stop() {
                return Ok(Some(reason).filter(|_| !is_finished(&self.simulation)));
            }
            if is_finished(&self.simulation) {
                break;
            }
            if self.simulation.report().time >= target {
                self.recorder.snapshot(&self.simulation)?;
                target = self.next_output();
                self.watch.note_saved();
            } else if request == Request::Checkpoint {
                self.recorder.checkpoint(&self.simulation)?;
                self.watch.note_saved();
            }
        }
        Ok(None)
    }

    /// Takes and records one step, and returns what the ranks agreed on during it.
    fn step_towards(&mut self, target: f64) -> Result<Request> {
        let own = if self.recorder.has_failed() {
            Request::Fail
        } else {
            self.watch.poll(self.recorder.longest_write())
        };
        self.simulation.request(own as u8);
        let began = Instant::now();
        if let Err(error) = self.simulation.step_towards(target) {
            return Err(self.after_failure(error));
        }
        self.watch.note_step(began.elapsed());
        self.recorder.step(&self.simulation, began.elapsed());
        let request = Request::from_code(self.simulation.report().request);
        if request == Request::Fail {
            self.recorder.agree_on_failure(&self.simulation)?;
        }
        Ok(request)
    }

    fn after_failure(&mut self, error: Error) -> Error {
        if self.simulation.is_out_of_memory() {
            let time = self.simulation.report().time;
            return Error::Failed(match self.recorder.end(&self.simulation, Status::Failed) {
                Ok(()) => format!(
                    "{error}\nThe state at t = {time} is in a snapshot, from which --resume continues."
                ),
                Err(second) => format!("{error}\nThe last state is lost: {second}"),
            });
        }
        Error::Failed(match self.recorder.last_good(&self.simulation) {
            Ok(path) => format!("{error}\nTo see the last good state, open {} in ParaView.", path.display()),
            Err(second) => format!("{error}\nThe last good state is lost: {second}"),
        })
    }

    fn next_output(&self) -> f64 {
        let case = self.simulation.case();
        schedule::next_output(self.simulation.report().time, case.output.every, case.time.end)
    }
}

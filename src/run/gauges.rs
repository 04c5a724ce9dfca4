//! The peak overpressure, arrival time and impulse at each probe, kept up step by step.
//!
//! They follow from the rows of `probes.csv` alone, so a resumed run gets them back from there.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind};
use std::path::Path;

use serde_json::{Map, Value, json};

use crate::case::Case;
use crate::{Error, Result};

/// A wave counts as the first if its crest has at least this share of the peak overpressure.
const FIRST_WAVE: f64 = 0.05;
/// No wave has arrived while the overpressure is below this share of the initial pressure.
const NOISE: f64 = 1e-6;
/// Steps are joined until the overpressure has grown by this factor, which bounds the memory.
const GROWTH: f64 = 1.01;

/// A time and an overpressure.
type Sample = [f64; 2];

pub(super) struct Gauges {
    names: Vec<String>,
    /// How many variables a probe reads, and the place of the pressure among them.
    variables: usize,
    pressure: usize,
    /// Empty before the first row.
    gauges: Vec<Gauge>,
    /// Whether the rows of earlier submissions are lost.
    has_gap: bool,
}

#[derive(Default)]
struct Gauge {
    initial: f64,
    last: Sample,
    peak: f64,
    impulse: f64,
    /// The spans of time in which the peak grew, as far back as the arrival may lie.
    rises: VecDeque<Rise>,
}

struct Rise {
    from: Sample,
    to: Sample,
    /// Whether the pressure then stopped growing.
    has_crest: bool,
}

impl Gauges {
    /// `None` without probes, or without a pressure.
    pub fn new(case: &Case) -> Option<Self> {
        (case.equations.is_gas() && !case.probes.is_empty()).then(|| Self {
            names: case.probes.iter().map(|probe| probe.name.clone()).collect(),
            variables: case.equations.shown_names().len(),
            pressure: case.energy(),
            gauges: Vec::new(),
            has_gap: false,
        })
    }

    /// Takes the rows of a `probes.csv` up to a step.
    pub fn replay(&mut self, path: &Path, step: u64) -> Result<()> {
        self.has_gap = match self.add_rows(path, step) {
            Err(cause) if cause.kind() != ErrorKind::NotFound => {
                return Err(Error::Failed(format!("cannot read {}: {cause}", path.display())));
            }
            is_whole => !is_whole.unwrap_or(false),
        };
        if self.has_gap {
            log::warn!("{} lacks some steps, so the summary has no figures for the probes", path.display());
        }
        Ok(())
    }

    /// Whether all were there.
    fn add_rows(&mut self, path: &Path, last: u64) -> io::Result<bool> {
        let (mut reader, mut line) = (BufReader::new(File::open(path)?), Vec::new());
        reader.skip_until(b'\n')?;
        for step in 0..=last {
            line.clear();
            reader.read_until(b'\n', &mut line)?;
            let row = str::from_utf8(&line).ok().and_then(|row| row.strip_suffix('\n')).unwrap_or_default();
            let numbers: Vec<f64> = row.trim_end().split(',').map_while(|entry| entry.parse().ok()).collect();
            if numbers.len() != 2 + self.names.len() * self.variables || numbers[0] != step as f64 {
                return Ok(false);
            }
            self.add(numbers[1], numbers[2..].iter().copied());
        }
        Ok(true)
    }

    /// Takes the primitive variables of one probe after another.
    pub fn add(&mut self, time: f64, readings: impl Iterator<Item = f64>) {
        let pressures = readings.skip(self.pressure).step_by(self.variables);
        if self.gauges.is_empty() {
            self.gauges.extend(pressures.map(|initial| Gauge {
                initial,
                last: [time, 0.0],
                ..Gauge::default()
            }));
        } else {
            self.gauges.iter_mut().zip(pressures).for_each(|(gauge, pressure)| gauge.add(time, pressure));
        }
    }

    /// The part of `summary.json`. What is not known is null.
    pub fn summary(&self) -> Value {
        let entry = |(n, name): (usize, &String)| {
            let gauge = self.gauges.get(n).filter(|_| !self.has_gap);
            let figures = json!({
                "peak_overpressure": gauge.map(|it| it.peak),
                "arrival_time": gauge.and_then(Gauge::arrival_time),
                "impulse": gauge.map(|it| it.impulse),
            });
            (name.clone(), figures)
        };
        json!({ "probes": self.names.iter().enumerate().map(entry).collect::<Map<_, _>>() })
    }
}

impl Gauge {
    fn add(&mut self, time: f64, pressure: f64) {
        let (before, now) = (self.last, [time, pressure - self.initial]);
        // ∫ max(p − p₀, 0) dt, with p linear within the step.
        let [low, high] = [before[1].min(now[1]), before[1].max(now[1])];
        if high > 0.0 {
            let mean = if low >= 0.0 { 0.5 * (low + high) } else { 0.5 * high * high / (high - low) };
            self.impulse += mean * (time - before[0]);
        }
        match self.rises.back_mut() {
            Some(rise) if now[1] <= self.peak => rise.has_crest = true,
            Some(rise) if now[1] <= GROWTH * rise.from[1] => rise.to = now,
            _ if now[1] > self.peak => {
                let from = [time_of(self.peak, before, now), self.peak];
                self.rises.push_back(Rise { from, to: now, has_crest: false });
            }
            _ => {}
        }
        (self.last, self.peak) = (now, self.peak.max(now[1]));
        while self.rises.front().is_some_and(|rise| rise.to[1] < 0.5 * FIRST_WAVE * self.peak) {
            self.rises.pop_front();
        }
    }

    /// When the first wave reached half the height of its crest, which is the middle of a smeared shock.
    fn arrival_time(&self) -> Option<f64> {
        let first = self.rises.iter().find(|rise| rise.has_crest && rise.to[1] >= FIRST_WAVE * self.peak);
        let level = 0.5 * first.map_or(self.peak, |rise| rise.to[1]);
        let rise = self.rises.iter().find(|rise| rise.to[1] >= level)?;
        (self.peak > NOISE * self.initial).then(|| time_of(level, rise.from, rise.to))
    }
}

/// When the overpressure passes a level between two samples.
fn time_of(level: f64, from: Sample, to: Sample) -> f64 {
    from[0] + (to[0] - from[0]) * (level - from[1]) / (to[1] - from[1])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn gauge(steps: u32, overpressure: impl Fn(f64) -> f64) -> Gauge {
        let mut gauge = Gauge { initial: 1.0, ..Gauge::default() };
        (1..=steps)
            .map(|n| f64::from(n) / f64::from(steps))
            .for_each(|t| gauge.add(t, 1.0 + overpressure(t)));
        gauge
    }

    #[test]
    fn friedlanders_wave_has_the_impulse_of_its_positive_phase() {
        let wave = |s: f64| if s > 0.0 { 3.0 * (1.0 - s) * (-s).exp() } else { 0.0 };
        let gauge = gauge(100_000, |t| wave((t - 0.2) / 0.1));
        assert!((gauge.peak - 3.0).abs() < 1e-3 && (gauge.arrival_time().unwrap() - 0.2).abs() < 1e-5);
        assert!((gauge.impulse - 0.3 / std::f64::consts::E).abs() < 2e-5, "{}", gauge.impulse);
    }

    #[test]
    fn a_stronger_reflection_and_a_faint_ripple_do_not_move_the_arrival() {
        let step = |t: f64, at: f64| ((t - at) / 0.02 + 0.5).clamp(0.0, 1.0);
        let gauge =
            gauge(1000, |t| 0.01 * (step(t, 0.1) - step(t, 0.15)) + step(t, 0.3) + 7.0 * step(t, 0.6));
        assert!((gauge.arrival_time().unwrap() - 0.3).abs() < 1e-12);
    }

    #[test]
    fn a_slow_rise_takes_little_memory_and_a_rarefaction_never_arrives() {
        let slow = gauge(1_000_000, |t| t);
        assert!(slow.rises.len() < 400 && (slow.arrival_time().unwrap() - 0.5).abs() < 1e-12);
        let falling = gauge(100, |t| if t < 0.5 { 1e-9 } else { -0.5 });
        assert!(falling.arrival_time().is_none() && falling.impulse < 1e-9);
    }
}

//! Telling a step that has collapsed from one that is short for a while.

/// A collapse must last for this many steps, and not double its size during them.
const STEPS: u32 = 200;
/// Steps count as collapsed if they keep being halved to less than this share of what the waves allow.
const HALVED: f64 = 0.05;
/// They also do below this share of the longest step so far, if the end is then more than [`ENDLESS`] steps away.
const FALLEN: f64 = 1e-3;
const ENDLESS: f64 = 1e7;

/// What has made the steps so short.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cause {
    Halving,
    Waves,
}

/// It looks at the steps in groups of [`STEPS`].
#[derive(Default)]
pub(super) struct CollapseWatch {
    longest: f64,
    count: u32,
    /// The sums of the group's steps, and of what they would have been without halving.
    taken: f64,
    planned: f64,
    /// The former for the group before.
    earlier: f64,
    /// The latest cell for which a step was halved.
    pub culprit: Option<[usize; 2]>,
}

impl CollapseWatch {
    pub fn note(&mut self, dt: f64, planned: f64) {
        (self.longest, self.count) = (self.longest.max(dt), self.count + 1);
        (self.taken, self.planned) = (self.taken + dt, self.planned + planned);
    }

    /// With the mean step, if a group has just ended in a collapse. The run has the time `remaining` to go.
    pub fn verdict(&mut self, remaining: f64) -> Option<(Cause, f64)> {
        if self.count < STEPS {
            return None;
        }
        let (taken, planned) = (self.taken, self.planned);
        let (mean, is_growing) = (taken / f64::from(self.count), taken > 2.0 * self.earlier);
        *self = Self { longest: self.longest, earlier: taken, culprit: self.culprit, ..Self::default() };
        match is_growing {
            false if taken < HALVED * planned => Some((Cause::Halving, mean)),
            false if mean < FALLEN * self.longest && remaining > ENDLESS * mean => Some((Cause::Waves, mean)),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first verdict on a run to t = 1 whose step `n` has a size and a planned size, with its step.
    fn first_verdict(steps: impl Fn(f64) -> [f64; 2]) -> Option<(u32, Cause)> {
        let mut watch = CollapseWatch::default();
        (1..5000).find_map(|n| {
            let [dt, planned] = steps(n.into());
            watch.note(dt, planned);
            watch.verdict(1.0).map(|(cause, _)| (n, cause))
        })
    }

    #[test]
    fn only_a_lasting_fall_is_a_collapse() {
        let after_100 = |later: [f64; 2]| first_verdict(move |n| if n < 100.0 { [1e-3; 2] } else { later });
        assert!(after_100([1e-5, 1e-3]) == Some((400, Cause::Halving)));
        assert!(after_100([1e-9; 2]) == Some((400, Cause::Waves)));
        // Steps that are halved twice, a run that can still finish, one that was always slow, and a blast's first steps.
        assert!(after_100([2.5e-4, 1e-3]).is_none() && after_100([5e-7; 2]).is_none());
        assert!(first_verdict(|_| [1e-9; 2]).is_none() && first_verdict(|n| [1e-12 * n; 2]).is_none());
    }
}

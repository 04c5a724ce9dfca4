//! How far values may differ from their mean, for the few that are not in a vector.

/// A gas keeps this share of its mean's density and internal energy.
const KEPT: f64 = 0.1;

/// The states that a point may take.
#[derive(Clone, Copy)]
pub(crate) enum Allowed {
    /// With the place of the energy.
    Gas(usize),
    /// The same, with the least Γ.
    Mixture(usize, f64),
    Between([f64; 2]),
}

impl Allowed {
    /// A share of a point's difference from the mean that it may keep, which is 1 if it may keep all.
    #[inline]
    pub fn share<const M: usize>(&self, mean: &[f64; M], point: &[f64; M]) -> f64 {
        // Of a concave function, which is above its chord.
        let share = |mean: f64, point: f64, floor: f64| {
            if point < floor { ((mean - floor) / (mean - point)).clamp(0.0, 1.0) } else { 1.0 }
        };
        match *self {
            Self::Between([lower, upper]) if point[0] == mean[0] || (lower..=upper).contains(&point[0]) => {
                1.0
            }
            Self::Between([lower, upper]) => {
                share(mean[0], point[0], lower).min(share(-mean[0], -point[0], -upper))
            }
            Self::Mixture(last, least) => {
                let room = |u: &[f64; M]| u[last + 1] - least * u[last + 2];
                let own = share(room(mean), room(point), KEPT * room(mean)).min(share(
                    mean[last + 2],
                    point[last + 2],
                    KEPT * mean[last + 2],
                ));
                own.min(Self::Gas(last).share(mean, point))
            }
            Self::Gas(last) => {
                let heat =
                    |u: &[f64; M]| u[last] - 0.5 * u[1..last].iter().map(|m| m * m).sum::<f64>() / u[0];
                let dense = share(mean[0], point[0], KEPT * mean[0]);
                let point = if dense < 1.0 {
                    std::array::from_fn(|v| mean[v] + dense * (point[v] - mean[v]))
                } else {
                    *point
                };
                dense * share(heat(mean), heat(&point), KEPT * heat(mean))
            }
        }
    }

    /// Whether all states between two corners may stay as they are.
    #[inline]
    pub fn holds_box<const M: usize>(&self, mean: &[f64; M], [lowest, highest]: [[f64; M]; 2]) -> bool {
        match *self {
            Self::Between([lower, upper]) => lower <= lowest[0] && highest[0] <= upper,
            Self::Mixture(last, least) => {
                let rooms =
                    [lowest[last + 1] - least * highest[last + 2], mean[last + 1] - least * mean[last + 2]];
                rooms[0] >= KEPT * rooms[1]
                    && lowest[last + 2] >= KEPT * mean[last + 2]
                    && Self::Gas(last).holds_box(mean, [lowest, highest])
            }
            Self::Gas(last) => {
                // The internal energy times twice the density, which needs no division.
                let (mut worst, mut usual) = (2.0 * lowest[0] * lowest[last], 2.0 * mean[0] * mean[last]);
                for v in 1..last {
                    let fastest = if highest[v] > -lowest[v] { highest[v] } else { lowest[v] };
                    (worst, usual) = (worst - fastest * fastest, usual - mean[v] * mean[v]);
                }
                lowest[0] >= KEPT * mean[0] && worst * mean[0] >= KEPT * usual * lowest[0]
            }
        }
    }
}

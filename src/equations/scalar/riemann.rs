//! Scalar laws, convex or not, by Osher's formula (SIAM J. Numer. Anal. 21, 1984).

use crate::equations::bisect;

/// The pieces into which the range of u is cut to find where f′ takes a value.
const PIECES: usize = 256;

#[derive(Clone, Copy, Debug)]
pub(super) enum ScalarLaw {
    /// With its speed.
    Advection(f64),
    Burgers,
    /// With its ratio of viscosities.
    BuckleyLeverett(f64),
}

impl ScalarLaw {
    /// f(u) and f′(u).
    fn flux(self, u: f64) -> (f64, f64) {
        match self {
            Self::Advection(speed) => (speed * u, speed),
            Self::Burgers => (0.5 * u * u, u),
            Self::BuckleyLeverett(ratio) => {
                let mobility = u * u + ratio * (1.0 - u) * (1.0 - u);
                (u * u / mobility, 2.0 * ratio * u * (1.0 - u) / (mobility * mobility))
            }
        }
    }

    /// At x/t = `speed`, u minimises f(u) − speed·u between the two states if the left one is the
    /// lower, and maximises it otherwise.
    pub fn sample(self, left: f64, right: f64, speed: f64) -> f64 {
        let sign = (right - left).signum();
        let cost = |u: f64| sign * (self.flux(u).0 - speed * u);
        let falls = |u: f64| sign * (self.flux(u).1 - speed) < 0.0;
        let edge = |piece: usize| left.min(right) + (right - left).abs() * piece as f64 / PIECES as f64;
        let pieces = (0..PIECES).map(|piece| (edge(piece), edge(piece + 1)));
        let dips =
            pieces.filter(|&(from, to)| falls(from) && !falls(to)).map(|(from, to)| bisect(from, to, falls));
        dips.chain([right]).fold(left, |best, u| if cost(u) < cost(best) { u } else { best })
    }
}

#[cfg(test)]
mod tests {
    use super::ScalarLaw::{Advection, BuckleyLeverett, Burgers};

    #[test]
    fn convex_laws_give_shocks_and_fans() {
        assert_eq!([-2.1, -1.9].map(|speed| Advection(-2.0).sample(3.0, 5.0, speed)), [3.0, 5.0]);
        assert_eq!([0.49, 0.51].map(|speed| Burgers.sample(2.0, -1.0, speed)), [2.0, -1.0]);
        assert_eq!([-1.5, 0.25, 2.5].map(|speed| Burgers.sample(-1.0, 2.0, speed)), [-1.0, 0.25, 2.0]);
    }

    #[test]
    fn the_water_front_is_welges_tangent() {
        // The tangent from the origin touches f at u = √(m / (1 + m)).
        let (law, front) = (BuckleyLeverett(0.5), (1.0_f64 / 3.0).sqrt());
        let speed = 0.5 * (1.0 + 3.0_f64.sqrt());
        assert!((law.sample(1.0, 0.0, speed - 1e-9) - front).abs() < 1e-8);
        assert_eq!(law.sample(1.0, 0.0, speed + 1e-9), 0.0);
        // f′(3/4) = 192/361.
        assert!((law.sample(1.0, 0.0, 192.0 / 361.0) - 0.75).abs() < 1e-12);
    }
}

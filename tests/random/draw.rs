//! Random numbers that depend on a seed alone.

use xxhash_rust::xxh3::xxh3_64_with_seed;

pub struct Draw {
    seed: u64,
    count: u64,
}

impl Draw {
    pub fn new(seed: u64) -> Self {
        Self { seed, count: 0 }
    }

    /// From 0 to 1.
    fn unit(&mut self) -> f64 {
        self.count += 1;
        (xxh3_64_with_seed(&self.count.to_le_bytes(), self.seed) >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.unit() < probability
    }

    /// With three digits, so that a case is easy to read.
    pub fn between(&mut self, lowest: f64, highest: f64) -> f64 {
        short(lowest + (highest - lowest) * self.unit())
    }

    /// From 1 / `ratio` to 1, evenly in the logarithm.
    pub fn share(&mut self, ratio: f64) -> f64 {
        short(libm::pow(ratio, -self.unit()))
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.unit() * count as f64) as usize
    }

    pub fn among<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}

pub fn short(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap()
}

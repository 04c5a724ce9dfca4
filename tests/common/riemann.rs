//! The exact density of a shock tube with γ = 1.4, written apart from the crate's own.

/// From the left and right density, velocity and pressure to the density as a function of x/t.
pub fn densities(left: [f64; 3], right: [f64; 3]) -> impl Fn(f64) -> f64 {
    let sound = |[density, _, pressure]: [f64; 3]| (1.4 * pressure / density).sqrt();
    // How much a side's gas slows down as its pressure becomes `star`.
    let loss = move |side @ [density, _, pressure]: [f64; 3], star: f64| match star > pressure {
        true => (star - pressure) / (1.2 * density * (star + pressure / 6.0)).sqrt(),
        false => 5.0 * sound(side) * ((star / pressure).powf(1.0 / 7.0) - 1.0),
    };
    let [star, _] = (0..200).fold([0.0, 1e6], |[low, high], _| {
        let middle = 0.5 * (low + high);
        if loss(left, middle) + loss(right, middle) < left[1] - right[1] {
            [middle, high]
        } else {
            [low, middle]
        }
    });
    move |speed| {
        let (side, speed) = if speed < left[1] - loss(left, star) {
            (left, speed)
        } else {
            ([right[0], -right[1], right[2]], -speed)
        };
        let (ratio, mach) = (star / side[2], (side[1] - speed) / sound(side));
        let compression = match ratio > 1.0 {
            true if mach * mach > (6.0 * ratio + 1.0) / 7.0 && mach > 0.0 => 1.0,
            true => (6.0 * ratio + 1.0) / (ratio + 6.0),
            false => ((5.0 + mach) / 6.0).powi(5).clamp(ratio.powf(1.0 / 1.4), 1.0),
        };
        side[0] * compression
    }
}

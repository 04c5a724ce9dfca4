//! The colours of lines and maps.

use std::sync::LazyLock;

use plotters::style::RGBColor;

pub(super) const INK: RGBColor = RGBColor(34, 34, 34);

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
pub(super) const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    TROUBLED,
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

/// Of a body. No map has it.
pub(super) const SOLID: RGBColor = RGBColor(196, 182, 166);

pub(super) const TROUBLED: RGBColor = RGBColor(213, 94, 0);

/// The perceptually uniform map from dark violet at 0 to yellow at 1.
pub(super) fn viridis(fraction: f64) -> RGBColor {
    let colour = colorous::VIRIDIS.eval_continuous(fraction);
    RGBColor(colour.r, colour.g, colour.b)
}

/// From white at 0 to black at 1, in equal steps of CIE lightness.
pub(super) fn grey(darkness: f64) -> RGBColor {
    static LEVELS: LazyLock<[u8; 256]> =
        LazyLock::new(|| std::array::from_fn(|step| srgb_level(1.0 - step as f64 / 255.0)));
    let level = LEVELS[usize::from((255.0 * darkness + 0.5) as u8)];
    RGBColor(level, level, level)
}

fn srgb_level(lightness: f64) -> u8 {
    let luminance = if lightness > 0.08 { ((lightness + 0.16) / 1.16).powi(3) } else { lightness / 9.033 };
    let encoded =
        if luminance > 0.003_130_8 { 1.055 * luminance.powf(1.0 / 2.4) - 0.055 } else { 12.92 * luminance };
    (255.0 * encoded).round() as u8
}

pub(super) fn darkened(RGBColor(r, g, b): RGBColor, factor: f64) -> RGBColor {
    let scaled = |part: u8| (factor * f64::from(part)) as u8;
    RGBColor(scaled(r), scaled(g), scaled(b))
}

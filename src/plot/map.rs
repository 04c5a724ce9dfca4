//! Coloured pictures of a rectangle, with axes and a colour bar.

use std::path::Path;

use plotters::style::RGBColor;
use plotters::style::text_anchor::HPos;

use super::canvas::{self, Area, Drawn, outline, px, rule, text_width, write, write_upright};
use super::colours::{INK, SOLID};
use super::frame::{Axes, BOTTOM, LABEL_SIZE, LEFT, TICK_SIZE, TITLE_SIZE, TOP, label_width};
use super::scale::Scale;
use crate::Result;
use crate::case::Case;

/// The thinnest that a map is drawn, in pixels, whatever the shape of the domain.
const THINNEST: f64 = 80.0;
const BAR_WIDTH: i32 = 18;

/// One plot.
pub(super) struct Map<'a> {
    pub title: String,
    /// The colour at a point of the unit square.
    pub colour: Box<dyn Fn([f64; 2]) -> RGBColor + 'a>,
    pub bar: Option<ColourBar<'a>>,
}

pub(super) struct ColourBar<'a> {
    pub label: String,
    pub ends: [f64; 2],
    /// The colour at a fraction of the way between the ends.
    pub colour: &'a dyn Fn(f64) -> RGBColor,
}

/// What the maps of a picture share.
pub(super) struct Sheet<'a> {
    pub labels: [&'a str; 2],
    pub ranges: [[f64; 2]; 2],
    /// Of each map, in pixels.
    pub size: [i32; 2],
    pub columns: usize,
    /// If the maps show its domain, so that its bodies cover them.
    pub case: Option<&'a Case>,
}

/// The largest size within `most` that has the shape of `lengths`.
pub(super) fn fitted(lengths: [f64; 2], most: [f64; 2]) -> [i32; 2] {
    let zoom = (most[0] / lengths[0]).min(most[1] / lengths[1]);
    lengths.map(|length| (zoom * length).max(THINNEST).round() as i32)
}

impl Sheet<'_> {
    pub fn save(&self, maps: &[Map], path: &Path) -> Result<()> {
        let room = |map: &Map| {
            let bar = map.bar.as_ref().map_or(36, |bar| 84 + label_width(&bar.scale(self.size[1])));
            (self.size[0] + bar).max(16 + text_width(&map.title, TITLE_SIZE))
        };
        let width = LEFT + maps.iter().map(room).max().unwrap_or(0);
        let columns = self.columns.min(maps.len());
        let rows = maps.len().div_ceil(columns);
        canvas::save(path, [columns as i32 * width, rows as i32 * (TOP + self.size[1] + BOTTOM)], |area| {
            maps.iter()
                .zip(&area.split_evenly((rows, columns)))
                .try_for_each(|(map, part)| self.draw(map, part))
        })
    }

    fn draw(&self, map: &Map, area: &Area) -> Drawn {
        let scales =
            [(0, 90), (1, 50)].map(|(axis, apart)| Scale::linear(self.ranges[axis], self.size[axis] / apart));
        let frame = Axes { title: &map.title, labels: self.labels, scales, size: self.size };
        let is_solid = |case: &Case, at: [f64; 2]| {
            case.is_in_solid([0, 1].map(|axis| {
                case.grid.lower[axis] + at[axis] * (case.grid.upper[axis] - case.grid.lower[axis])
            }))
        };
        fill(&frame.inside(area), &|at| {
            if self.case.is_some_and(|case| is_solid(case, at)) { SOLID } else { (map.colour)(at) }
        })?;
        frame.draw(area, false)?;
        map.bar.as_ref().map_or(Ok(()), |bar| bar.draw(area, LEFT + self.size[0] + 16, self.size[1]))
    }
}

impl ColourBar<'_> {
    fn scale(&self, height: i32) -> Scale {
        Scale::linear(self.ends, height / 40)
    }

    fn draw(&self, area: &Area, left: i32, height: i32) -> Drawn {
        let (scale, right) = (self.scale(height), left + BAR_WIDTH);
        fill(&area.clone().shrink((px(left), px(TOP)), (px(BAR_WIDTH), px(height))), &|[_, y]| {
            (self.colour)(y)
        })?;
        for (tick, label) in scale.ticks() {
            let y = px(TOP + height) - (scale.fraction(tick) * f64::from(px(height))).round() as i32;
            rule(area, (px(right), y), (px(right + 5), y), INK)?;
            write(area, &label, TICK_SIZE, HPos::Left, (px(right + 9), y))?;
        }
        write_upright(
            area,
            &self.label,
            LABEL_SIZE,
            (px(right + 28 + label_width(&scale)), px(TOP + height / 2)),
        )?;
        outline(area, [left, TOP], [BAR_WIDTH, height])
    }
}

fn fill(area: &Area, colour: &dyn Fn([f64; 2]) -> RGBColor) -> Drawn {
    let (width, height) = area.dim_in_pixel();
    let fraction = |pixel: u32, pixels: u32| (f64::from(pixel) + 0.5) / f64::from(pixels);
    for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
        area.draw_pixel((x as i32, y as i32), &colour([fraction(x, width), 1.0 - fraction(y, height)]))?;
    }
    Ok(())
}

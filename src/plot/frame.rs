//! The title, axes and legend around a plot.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::canvas::{Area, Drawn, outline, px, rule, stroke, text_width, write, write_upright};
use super::colours::INK;
use super::scale::Scale;

/// The room around a plot, in pixels.
pub(super) const LEFT: i32 = 104;
pub(super) const TOP: i32 = 50;
pub(super) const BOTTOM: i32 = 62;

pub(super) const TITLE_SIZE: i32 = 25;
pub(super) const LABEL_SIZE: i32 = 22;
pub(super) const TICK_SIZE: i32 = 20;
const GRID: RGBColor = RGBColor(228, 228, 228);

/// What surrounds a plot.
pub(super) struct Axes<'a> {
    pub title: &'a str,
    pub labels: [&'a str; 2],
    pub scales: [Scale; 2],
    /// Of the plot itself, in pixels.
    pub size: [i32; 2],
}

/// How a series is shown.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mark {
    Line,
    /// A thin line to compare with.
    Reference,
    LineAndDots,
    Dots,
}

impl Axes<'_> {
    /// The part of `area` inside the axes.
    pub fn inside<'b>(&self, area: &Area<'b>) -> Area<'b> {
        area.clone().shrink((px(LEFT), px(TOP)), (px(self.size[0]), px(self.size[1])))
    }

    /// Where a point of the plot lies in the whole area.
    pub fn place(&self, point: [f64; 2]) -> (i32, i32) {
        let fraction = |axis: usize| self.scales[axis].fraction(point[axis]).clamp(0.0, 1.0);
        let along = |axis: usize| (fraction(axis) * f64::from(px(self.size[axis]) - 1)).round() as i32;
        (px(LEFT) + along(0), px(TOP + self.size[1]) - 1 - along(1))
    }

    /// Draws the title and the axes, with or without grid lines.
    pub fn draw(&self, area: &Area, grid: bool) -> Drawn {
        let [left, top, right, bottom] = [LEFT, TOP, LEFT + self.size[0], TOP + self.size[1]].map(px);
        write(area, self.title, TITLE_SIZE, HPos::Left, (left, top / 2))?;
        for (tick, label) in self.scales[0].ticks() {
            let (x, _) = self.place([tick; 2]);
            rule(area, (x, if grid { top } else { bottom }), (x, bottom), GRID)?;
            rule(area, (x, bottom), (x, bottom + px(5)), INK)?;
            write(area, &label, TICK_SIZE, HPos::Center, (x, bottom + px(18)))?;
        }
        for (tick, label) in self.scales[1].ticks() {
            let (_, y) = self.place([tick; 2]);
            rule(area, (left - 1, y), (if grid { right } else { left - 1 }, y), GRID)?;
            rule(area, (left - px(5), y), (left - 1, y), INK)?;
            write(area, &label, TICK_SIZE, HPos::Right, (left - px(9), y))?;
        }
        write(area, self.labels[0], LABEL_SIZE, HPos::Center, ((left + right) / 2, bottom + px(42)))?;
        let beside = (LEFT - 28 - label_width(&self.scales[1]).max(44)).max(10);
        write_upright(area, self.labels[1], LABEL_SIZE, (px(beside), (top + bottom) / 2))?;
        outline(area, [LEFT, TOP], self.size)
    }

    /// Lists `entries` to the right of the plot, where they hide nothing.
    pub fn legend<'b>(&self, area: &Area, entries: impl Iterator<Item = (&'b str, Mark, RGBColor)>) -> Drawn {
        for ((name, mark, colour), row) in entries.zip(0..) {
            let (x, y) = (px(LEFT + self.size[0] + 16), px(TOP + 12 + 28 * row));
            mark.line(area, &[(x, y), (x + px(26), y)], colour)?;
            mark.dots(area, &[(x + px(13), y)], colour)?;
            write(area, name, TICK_SIZE, HPos::Left, (x + px(34), y))?;
        }
        Ok(())
    }
}

/// How many pixels wide the longest label of a scale is.
pub(super) fn label_width(scale: &Scale) -> i32 {
    scale.ticks().map(|(_, label)| text_width(&label, TICK_SIZE)).max().unwrap_or(0)
}

/// The room to the right of a plot that a legend of `names` needs.
pub(super) fn legend_width<'a>(names: impl Iterator<Item = &'a str>) -> i32 {
    names.map(|name| 64 + text_width(name, TICK_SIZE)).fold(36, i32::max)
}

impl Mark {
    pub fn line(self, area: &Area, points: &[(i32, i32)], colour: RGBColor) -> Drawn {
        match self {
            Self::Line | Self::LineAndDots => stroke(area, points, colour, px(2) as u32 + 1),
            Self::Reference => stroke(area, points, colour, px(1) as u32 + 1),
            Self::Dots => Ok(()),
        }
    }

    pub fn dots(self, area: &Area, points: &[(i32, i32)], colour: RGBColor) -> Drawn {
        if matches!(self, Self::LineAndDots | Self::Dots) {
            points.iter().try_for_each(|&point| area.draw(&Circle::new(point, px(4), colour.filled())))?;
        }
        Ok(())
    }
}

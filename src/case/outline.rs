//! A body's `outline`: a list of points, or a file of them as aerofoil collections have it.

use std::io::Read;
use std::path::Path;

use super::document::{Node, Value};
use super::geometry::vector;
use super::keys::Table;
use super::message::{brief, quoted};
use super::scope::Scope;
use super::text::decode;
use crate::Result;
use crate::body::{Outline, Point};

const MOST_BYTES: u64 = 16 << 20;

/// `body` is the table that has it.
pub(super) fn read(node: &Node, body: &Table, folder: &Path, scope: &mut Scope) -> Result<Outline> {
    let points = match &node.value {
        Value::Text(path) => from_file(&folder.join(path.trim())).map_err(|cause| node.error(&cause))?,
        Value::List(items) => items.iter().map(|item| vector(item, 2, scope)).collect::<Result<_>>()?,
        _ => return Err(node.mismatch("a file's path in quotes, or a list of [x, y]")),
    };
    let given = Outline::new(points);
    if let Some([x, y]) = given.crossing() {
        let cause = format!("the outline crosses itself at x = {}, y = {}", brief(x), brief(y));
        return Err(node.error(&format!("{cause}; list the points in their order along it")));
    }
    if given.points.len() < 3 || given.area() == 0.0 {
        return Err(node.error("this encloses nothing; give at least three points that are not on one line"));
    }
    let scale = body.optional("scale", |node| scope.positive(node))?.unwrap_or(1.0);
    let degrees = body.optional("rotate", |node| scope.number(node))?.unwrap_or(0.0);
    let shift = body.optional("move", |node| vector(node, 2, scope))?.unwrap_or_default();
    // Right angles keep a side on its grid line.
    let (sin, cos) = libm::sincos(degrees.to_radians());
    let [sin, cos] = [sin, cos].map(|value| if degrees % 90.0 == 0.0 { value.round() } else { value });
    let place =
        |&[x, y]: &Point| [scale * (cos * x - sin * y) + shift[0], scale * (sin * x + cos * y) + shift[1]];
    Ok(Outline::new(given.points.iter().map(place).collect()))
}

fn from_file(path: &Path) -> std::result::Result<Vec<Point>, String> {
    let (label, mut bytes) = (path.display(), Vec::new());
    let length = std::fs::File::open(path).and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes));
    if length.map_err(|cause| format!("cannot read {label}: {cause}"))? as u64 > MOST_BYTES {
        return Err(format!("{label} is larger than 16 MiB, the limit for an outline"));
    }
    let text = decode(&bytes).ok_or_else(|| format!("{label} is not a text file"))?;
    points_in(&text).map_err(|cause| format!("{label}, {cause}"))
}

/// Lines before the first point are a title. A third column must be zero.
fn points_in(text: &str) -> std::result::Result<Vec<Point>, String> {
    let (mut points, mut gaps) = (Vec::new(), Vec::new());
    for (n, line) in text.replace("\r\n", "\n").split(['\n', '\r']).enumerate() {
        let data = line.split(['#', '!', '%']).next().unwrap_or_default();
        // With semicolons between the columns, or with spaces between numbers that all have a comma, a comma is a decimal mark.
        let has_decimal_commas = data.contains(';')
            || !data.contains('.')
                && data.split_whitespace().count() > 1
                && data.split_whitespace().all(|word| !word.starts_with(',') && !word.ends_with(','));
        let data = data.replace(',', if has_decimal_commas { "." } else { " " }).replace(['d', 'D'], "e");
        let words =
            data.split(|c: char| c.is_whitespace() || ";\"()".contains(c)).filter(|word| !word.is_empty());
        match words
            .map(|word| word.parse().ok().filter(|it: &f64| it.is_finite()))
            .collect::<Option<Vec<_>>>()
            .as_deref()
        {
            Some(&[x, y] | &[x, y, 0.0]) => points.push([x, y]),
            Some([]) => gaps.push(points.len()),
            _ if points.is_empty() => {}
            _ => return Err(format!("line {}: {} is not a point; give x and y", n + 1, quoted(line.trim()))),
        }
    }
    Ok(in_one_run(points, &gaps))
}

/// Lednicer's order has two runs from the nose to the tail, and often begins with their lengths. Selig's goes round once.
/// `gaps` are the numbers of the points that follow an empty line.
fn in_one_run(mut points: Vec<Point>, gaps: &[usize]) -> Vec<Point> {
    let is_count = |value: f64| value >= 2.0 && value.fract() == 0.0;
    let distance = |a: Point, b: Point| libm::hypot(a[0] - b[0], a[1] - b[1]);
    let second = match points[..] {
        [[upper, lower], ref rest @ ..]
            if is_count(upper)
                && is_count(lower)
                && upper + lower == rest.len() as f64
                && distance(rest[0], rest[upper as usize])
                    < 0.1 * distance(rest[0], rest[upper as usize - 1]) =>
        {
            points.remove(0);
            Some(upper as usize)
        }
        // A second run starts near where the first did, and ends near where that ended.
        _ => (2..points.len().saturating_sub(1)).find(|&n| {
            let (jump, ends) =
                (distance(points[n - 1], points[n]), distance(points[n - 1], points[points.len() - 1]));
            (gaps.contains(&n) || points[n] == points[0])
                && distance(points[0], points[n]) + ends < 0.5 * jump
        }),
    };
    if let Some(second) = second {
        points[..second].reverse();
    }
    points
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_usual_layouts_give_the_same_polygon() {
        for text in [
            "DIAMOND 10%\r\n1 0\r\n0.5 .05\r\n0 0\r\n0.5 -.05\r\n1 0\r\n",
            "x,y\n1,0\n0.5,0.05\n0,0\n0.5,-0.05\n",
            "x;y\n1;0\n0,5;0,05\n0;0\n0,5;-0,05\n",
            "2412\n3.0 3.0\n\n0 0\n0.5 0.05\n1 0\n\n0 0\n0.5 -0.05\n1 0\n",
            "title\n3. 3.\n0 0\n5d-1 0.05\n1 0\n0 0\n0.5 -0.05\n1 0",
            "0 0 0\n0.5\t\t0.05 0\n1 0 0 # the tail\n0 0 0\n0.5 -0.05 0\n1 0 0",
        ] {
            let outline = Outline::new(points_in(text).unwrap());
            assert_eq!(outline.points, [[1.0, 0.0], [0.5, 0.05], [0.0, 0.0], [0.5, -0.05]], "{text}");
        }
        assert!(points_in("0 0\n1 0\n1 one\n").unwrap_err().contains("line 3"));
    }
}

//! `DRAWGRAPHIC`: lines, boxes, circles and ellipses of a fixed size.

use super::command::Command;
use super::page_format::{colour, colour_of};
use super::{Reader, Units, inches, pair};
use crate::authoring::import::rule_file::Keys;

/// The inches of one line weight.
const WEIGHT: f32 = 0.01;
const MOST_COPIES: u16 = 200;

#[rustfmt::skip]
const LINE_TYPES: [(&str, &[f32]); 7] = [
    ("SOLID", &[]), ("DOTTED", &[1., 2.]), ("SHORTDASH", &[3., 2.]), ("DASHDOT", &[6., 2., 1., 2.]),
    ("DBLDOT", &[1., 1., 1., 3.]), ("LONGDASH", &[8., 3.]), ("DSHDBLDOT", &[6., 2., 1., 2., 1., 2.]),
];

type Point = (f32, f32);

/// Its key, its size, and where its corner is from its position.
fn outline(command: &mut Command, units: Units) -> Option<(&'static str, Point, Point)> {
    let both = |value: &mut Command| value.length(units.across).zip(value.length(units.down));
    let round = |(x, y): (f32, f32)| ("ellipse", (2.0 * x, 2.0 * y), (-x, -y));
    let shape = match command.find_one_of(&["LINE", "BOX", "CIRCLE", "ELLIPSE"])? {
        "LINE" => {
            let across = command.after("ACROSS", |value| value.length(units.across)).map(|x| (x, 0.0));
            let end = across.or_else(|| command.after("DOWN", |value| value.length(units.down)).map(|y| (0.0, y)));
            return Some(("rule", end.or_else(|| command.after("TO", both))?, (0.0, 0.0)));
        }
        "BOX" => ("box", command.after("BOXSIZE", both)?, (0.0, 0.0)),
        "CIRCLE" => {
            command.after("RADIUS", |value| value.length(units.across)).map(|radius| round((radius, radius)))?
        }
        _ => {
            let (one, two) = (command.after("AXIS1", both)?, command.after("AXIS2", both)?);
            round((one.0.hypot(two.0), one.1.hypot(two.1)))
        }
    };
    (shape.1.0 > 0.0 && shape.1.1 > 0.0).then_some(shape)
}

fn style(command: &mut Command) -> Keys {
    let shade = |word: &str| word.strip_prefix("DOT")?.parse::<u8>().ok().filter(|density| (1..=8).contains(density));
    let fill = command.after("FILL", |value| {
        value.one_of(&["ALL"]);
        let grey = value.take(shade).map(|density| format!("\"#{0:02x}{0:02x}{0:02x}\"", 28 * density + 10));
        let solid = grey.or_else(|| value.one_of(&["SOLID"]).map(|_| "\"black\"".into()))?;
        Some(value.one_of(&["COLOR"]).and_then(|_| colour(value)).unwrap_or(solid))
    });
    let weights = ["LIGHT", "MEDIUM", "BOLD"];
    let named = |value: &mut Command| {
        value.one_of(&weights).and_then(|word| (1..).zip(weights).find(|known| known.1 == word)).map(|known| known.0)
    };
    let thickness = WEIGHT
        * f32::from(
            command
                .after("LINEWT", |value| named(value).or_else(|| value.take(|word| word.parse::<u8>().ok())))
                .unwrap_or(2),
        );
    let dashes = command
        .after("LINETYPE", |value| value.take(|word| LINE_TYPES.iter().find(|known| known.0 == word)))
        .map_or(&[][..], |known| known.1);
    let dashes: Vec<_> = dashes.iter().map(|dash| inches(dash * thickness.max(WEIGHT))).collect();
    let mut keys = vec![("thickness", inches(thickness))];
    keys.extend((!dashes.is_empty()).then(|| ("dashes", format!("[{}]", dashes.join(", ")))));
    keys.extend(fill.map(|fill| ("fill", fill)).into_iter().chain(colour_of(command)));
    keys
}

impl Reader {
    pub(super) fn graphic(&mut self, command: &mut Command) -> Result<(), String> {
        let (units, current) = (self.units, self.line()?.current);
        let coordinate = |value: &mut Command, current: f32, unit: f32| match value.one_of(&["LPOS", "CPOS", "NEXT"]) {
            Some("NEXT") => Some(current + units.line),
            Some(word) => Some(if word == "CPOS" { current } else { 0.0 } + value.length(unit).unwrap_or(0.0)),
            None => value.length(unit),
        };
        let position = |value: &mut Command| {
            coordinate(value, current.0, units.across).zip(coordinate(value, current.1, units.down))
        };
        let (x, y) = command.after("POSITION", position).unwrap_or_default();
        let copying = |value: &mut Command| {
            value.one_of(&["ACROSS", "DOWN"]).zip(value.count().filter(|&count| count <= MOST_COPIES))
        };
        let (direction, copies) = command.after("COPY", copying).unwrap_or(("DOWN", 0));
        let gap = command
            .after("SPACED", |value| value.length(if direction == "DOWN" { units.down } else { units.across }))
            .unwrap_or(0.0);
        let Some((key, size, corner)) = outline(command, units) else {
            command.skip_all();
            self.out.remark(command.line, "this DRAWGRAPHIC is left out: only a graphic of a fixed size is drawn");
            return Ok(());
        };
        let (style, line) = (style(command), self.line()?);
        let step = if direction == "DOWN" { (0.0, size.1.abs() + gap) } else { (size.0.abs() + gap, 0.0) };
        for copy in (0..=copies).map(f32::from) {
            let place = vec![
                (key, pair(size.0, size.1)),
                ("at", pair(x + corner.0 + copy * step.0, y + corner.1 + copy * step.1)),
            ];
            line.items.push([place, style.clone()].concat());
        }
        Ok(())
    }
}

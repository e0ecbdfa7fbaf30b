//! `PAGEDEF`, `PAGEFORMAT`, `PRINTLINE` and `LAYOUT`.

use super::command::Command;
use super::{Reader, inches, pair};
use crate::authoring::import::rule_file::{Keys, string};
use crate::render::PAINTS;

/// In inches: letter, A4, legal and tabloid. PPFA states the logical page, and leaves the paper to the printer.
const PAPERS: [(f32, f32); 4] = [(8.5, 11.0), (8.2677, 11.6929), (8.5, 14.0), (11.0, 17.0)];

#[derive(Default, Clone)]
pub struct PageFormat {
    pub name: String,
    width: Option<f32>,
    height: Option<f32>,
    is_turned: bool,
    line_one: Option<(f32, f32)>,
    left: f32,
    pub top: Option<f32>,
    pub bottom_margin: Option<f32>,
    pub lines: Vec<Line>,
    /// The lines of data that have their place.
    count: u16,
    /// Where the last of those is.
    last: Option<(f32, f32)>,
}

#[derive(Default, Clone)]
pub struct Line {
    pub keys: Keys,
    pub items: Vec<Keys>,
    /// What a field of the form says to find this line.
    pub source: Keys,
    pub font: Option<String>,
    pub has_delimiter: bool,
    /// A `PRINTLINE` without fields prints its whole line.
    pub is_whole: bool,
    /// The end of the last field, and whether that is only an estimate.
    pub current: (f32, f32, bool),
}

impl PageFormat {
    pub fn logical_size(&self) -> (f32, f32) {
        let usual = if self.is_turned { (10.8, 8.3) } else { (8.3, 10.8) };
        (self.width.unwrap_or(usual.0), self.height.unwrap_or(usual.1))
    }

    pub fn paper(&self) -> (f32, f32) {
        let (width, height) = self.logical_size();
        let mut upright =
            PAPERS.into_iter().map(|(short, long)| if width > height { (long, short) } else { (short, long) });
        upright.find(|paper| paper.0 + 0.01 >= width && paper.1 + 0.01 >= height).unwrap_or((width, height))
    }
}

pub fn rotation(command: &mut Command) -> Option<(&'static str, String)> {
    let directions = ["ACROSS", "DOWN", "BACK", "UP"];
    let direction = command.after("DIRECTION", |value| value.one_of(&directions))?;
    directions
        .iter()
        .position(|&known| known == direction)
        .filter(|&turns| turns > 0)
        .map(|turns| ("rotate", (turns * 90).to_string()))
}

pub fn colour(value: &mut Command) -> Option<String> {
    let named = value.take(|word| {
        let name = word
            .to_lowercase()
            .replace("gray", "grey")
            .replace("pink", "magenta")
            .replace("turquoise", "cyan")
            .replace("turq", "cyan")
            .replace("default", "black");
        PAINTS.iter().any(|paint| paint.0 == name).then_some(name)
    });
    named.map(|name| string(&name))
}

/// `COLOR`, or `RGB` in percent.
pub fn colour_of(command: &mut Command) -> Option<(&'static str, String)> {
    let mut colour = command.after("COLOR", colour);
    if colour.is_none() && command.has("RGB") {
        let [red, green, blue] = ["RVAL", "GVAL", "BVAL"]
            .map(|part| (command.after(part, Command::number).unwrap_or(0.0) * 2.55).round() as u8);
        colour = Some(format!("\"#{red:02x}{green:02x}{blue:02x}\""));
    }
    colour.map(|colour| ("colour", colour))
}

impl Reader {
    pub(super) fn page_format(&mut self, command: &mut Command, name: String, is_usual: bool) -> Result<(), String> {
        let usual = self.draft.usual_format.get_or_insert_default();
        let (mut format, units) = (PageFormat { name, ..usual.clone() }, self.units);
        let mut length = |keyword, unit| command.after(keyword, |value| value.length(unit));
        (format.width, format.height) =
            (length("WIDTH", units.across).or(format.width), length("HEIGHT", units.down).or(format.height));
        (format.top, format.bottom_margin) =
            (length("TOPMARGIN", units.down).or(format.top), length("BOTMARGIN", units.down).or(format.bottom_margin));
        format.left = length("LEFTMARGIN", units.across).unwrap_or(format.left);
        format.line_one = command
            .after("LINEONE", |value| value.length(units.across).zip(value.length(units.down)))
            .or(format.line_one);
        // The page is shown upright, however it goes through the printer.
        let direction = command.after("DIRECTION", |value| value.one_of(&["ACROSS", "DOWN", "BACK", "UP"]));
        format.is_turned = direction.map_or(format.is_turned, |direction| matches!(direction, "DOWN" | "UP"));
        if is_usual {
            *usual = format;
        } else {
            self.draft.formats.push(format);
        }
        Ok(())
    }

    fn format(&mut self) -> &mut PageFormat {
        if self.draft.formats.is_empty() {
            self.draft.formats.push(self.draft.usual_format.get_or_insert_default().clone());
        }
        self.draft.formats.last_mut().expect("there is one now")
    }

    /// The `PRINTLINE` or `LAYOUT` that a command belongs to.
    pub(super) fn line(&mut self) -> Result<&mut Line, String> {
        self.draft
            .formats
            .last_mut()
            .and_then(|format| format.lines.last_mut())
            .ok_or("this comes after its PRINTLINE or LAYOUT".into())
    }

    /// What `PRINTLINE` and `LAYOUT` have in common.
    fn new_line(&mut self, command: &mut Command) -> Line {
        let (mut line, units) = (Line { font: self.font_of(command), ..Line::default() }, self.units);
        line.keys.extend(
            line.font.iter().map(|font| ("font", string(font))).chain(rotation(command)).chain(colour_of(command)),
        );
        while command.find_one_of(&["OVERLAY", "SEGMENT"]).is_some()
            && let Some(name) = command.name()
        {
            let (x, y) = command.length(units.across).zip(command.length(units.down)).unwrap_or_default();
            let mut item = vec![("overlay", string(&self.overlay(name, command.line))), ("at", pair(x, y))];
            item.extend(
                command
                    .one_of(&["OVROTATE"])
                    .and_then(|_| command.number())
                    .map(|degrees| ("rotate", degrees.to_string())),
            );
            line.items.push(item);
        }
        line
    }

    pub(super) fn print_line(&mut self, command: &mut Command) -> Result<(), String> {
        let (mut line, units) = (self.new_line(command), self.units);
        let format = self.format();
        let (margin, top) = format.line_one.unwrap_or((0.0, 0.8 * units.line));
        let (same, next) = (format.last.unwrap_or((margin, top)), format.last.map_or(top, |last| last.1 + units.line));
        let position = |value: &mut Command| {
            let x = value
                .one_of(&["MARGIN", "SAME", "="])
                .map(|word| if word == "MARGIN" { margin } else { same.0 })
                .or_else(|| value.length(units.across))?;
            let base = value.one_of(&["RELATIVE"]).map_or(0.0, |_| same.1);
            Some(match value.one_of(&["TOP", "NEXT", "SAME", "="]) {
                Some("TOP") => (x, top),
                Some("NEXT") => (x, next),
                Some(_) => (x, same.1),
                None => (x, base + value.length(units.down)?),
            })
        };
        let (x, y) = command.after("POSITION", position).unwrap_or((same.0, next));
        let count =
            command.after("REPEAT", |value| value.count().inspect(|_| _ = value.one_of(&["LINE"]))).unwrap_or(1);
        let (first, last) = format
            .count
            .checked_add(1)
            .zip(format.count.checked_add(count))
            .ok_or("a page format has too many lines")?;
        (format.count, format.last) = (last, Some((x, y + f32::from(count - 1) * units.line)));

        let mut keys = vec![("line", if count == 1 { first.to_string() } else { format!("[{first}, {last}]") })];
        keys.extend(
            command
                .after("CHANNEL", |value| value.count().filter(|&channel| channel <= 12))
                .map(|channel| ("channel", channel.to_string())),
        );
        keys.push(("at", pair(x, y)));
        keys.extend((count > 1).then(|| ("spacing", inches(units.line))));
        line.keys.splice(..0, keys);
        line.is_whole = command.after("PRINTDATA", |value| value.one_of(&["YES", "NO"])) != Some("NO");
        format.lines.push(Line { source: vec![("line", first.to_string())], ..line });
        Ok(())
    }

    pub(super) fn layout(&mut self, command: &mut Command) -> Result<(), String> {
        let id = if command.one_of(&["DEFAULT"]).is_some() {
            None
        } else {
            Some(command.text().ok_or("a LAYOUT starts with its record's id, in quotes")?)
        };
        let (mut line, units) = (self.new_line(command), self.units);
        let role = command.find_one_of(&["BODY", "PAGEHEADER", "PAGETRAILER", "GRPHEADER"]).unwrap_or("BODY");
        if id.is_none() && !role.starts_with("PAGE") {
            return Err("only a PAGEHEADER or a PAGETRAILER can be a DEFAULT here".into());
        }
        let format = self.format();
        let (left, top, same) =
            (format.left, format.top.unwrap_or(0.8 * units.line), format.last.map_or(format.left, |last| last.0));
        // Across, down, and whether that is from the top of the page.
        let position = |value: &mut Command| {
            let x = value
                .one_of(&["LEFTMARGIN", "SAME", "="])
                .map(|word| if word == "LEFTMARGIN" { left } else { same })
                .or_else(|| value.length(units.across))?;
            let is_absolute = value.one_of(&["ABSOLUTE", "RELATIVE"]) == Some("ABSOLUTE");
            Some(match value.one_of(&["TOPMARGIN", "NEXT", "SAME", "="]) {
                Some("TOPMARGIN") => (x, top, true),
                Some(word) => (x, if word == "NEXT" { units.line } else { 0.0 }, false),
                None => (x, value.length(units.down)?, is_absolute),
            })
        };
        let (x, y, is_absolute) = command.after("POSITION", position).unwrap_or((same, units.line, false));
        format.last = Some((x, y));

        line.source.extend(id.map(|id| ("id", string(id.trim()))));
        let mut keys = line.source.clone();
        let roles = [("PAGEHEADER", "page_header"), ("PAGETRAILER", "page_trailer"), ("GRPHEADER", "group_header")];
        keys.extend(roles.iter().find(|known| known.0 == role).map(|known| ("role", string(known.1))));
        keys.extend((command.find_one_of(&["GROUP", "NOGROUP"]) == Some("GROUP")).then(|| ("grouped", "true".into())));
        keys.extend(command.has("NEWPAGE").then(|| ("new_page", "true".into())));
        let delimiter = command.after("DELIMITER", |value| value.text().filter(|text| !text.is_empty()));
        line.has_delimiter = delimiter.is_some();
        keys.extend(delimiter.map(|delimiter| ("delimiter", string(&delimiter))));
        if is_absolute || role.starts_with("PAGE") {
            keys.push(("at", pair(x, y)));
        } else {
            keys.extend([("left", inches(x)), ("spacing", inches(y))]);
        }
        line.keys.splice(..0, keys);
        format.lines.push(line);
        Ok(())
    }
}

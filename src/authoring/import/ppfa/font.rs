//! `FONT`, `DOFONT` and `TRCREF`. IBM's fonts are not at hand, so each becomes the nearest of ours.

use super::Reader;
use super::command::Command;
use crate::decode::afp::font_named;
use crate::model::page::{Face, Family};

#[derive(Clone, Copy)]
pub struct Font {
    pub face: Face,
    pub size: f32,
}

/// By names such as `HELV10` and `'Times New Roman Bold'`.
fn guessed(name: &str) -> (Face, Option<f32>) {
    let name = name.to_uppercase();
    let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
    let family = match () {
        () if has(&["HELV", "ARIAL", "SANS"]) => Family::Sans,
        () if has(&["TNR", "TIMES", "SERIF"]) => Family::Serif,
        () => Family::Mono,
    };
    let size = name
        .trim_start_matches(|c: char| !c.is_ascii_digit())
        .parse()
        .ok()
        .filter(|size| family != Family::Mono && (4.0..=72.0).contains(size));
    (Face { family, bold: has(&["BOLD"]), italic: has(&["ITAL"]) }, size)
}

impl Reader {
    pub(super) fn define_font(&mut self, command: &mut Command, local: String) -> Result<(), String> {
        let height = command
            .after("HEIGHT", |value| value.length(1.0 / 72.0).filter(|&height| height > 0.0))
            .map(|height| height * 72.0);
        // The job's format has the code page.
        command.after("CP", Command::name);
        command.find_one_of(&["SBCS"]);
        command.after("ROTATION", |value| value.one_of(&["0"]));
        let set = command.after("CS", Command::name).map(|name| format!("C0{name}"));
        let own = set.or_else(|| command.find_name()).unwrap_or(local.clone());
        self.add_font(local.to_lowercase(), &own, height, command.line);
        Ok(())
    }

    fn add_font(&mut self, local: String, own: &str, height: Option<f32>, line: usize) {
        let known = font_named(&format!("X0{own}"))
            .or_else(|| font_named(own))
            .filter(|_| guessed(own).0.family == Family::Mono);
        let (face, size) = known.unwrap_or_else(|| guessed(own));
        let font = Font { face, size: height.or(size).unwrap_or(10.0) };
        if known.is_none() || height.or(size).is_none() {
            self.out.remark(line, format!("the font {own} is not known; check the guess in font.{local}"));
        }
        self.draft.fonts.insert(local, font);
    }

    /// The font that a command names.
    pub(super) fn font_of(&mut self, command: &mut Command) -> Option<String> {
        let own = command.after("FONT", Command::name)?;
        let local = own.to_lowercase();
        if !self.draft.fonts.contains_key(&local) {
            self.add_font(local.clone(), &own, None, command.line);
        }
        Some(local)
    }

    pub(super) fn table_reference(&mut self, command: &mut Command) -> Result<(), String> {
        let place = command.take(|word| word.parse::<u8>().ok()).map_or(self.draft.trc.len(), usize::from);
        let (font, trc) = (self.font_of(command).ok_or("a TRCREF needs a FONT")?, &mut self.draft.trc);
        match trc.get_mut(place) {
            Some(known) if *known != font && known != "mono" => {
                self.out.remark(command.line, "this TRCREF is left out: a form has one table of fonts")
            }
            Some(known) => *known = font,
            None => {
                trc.resize(place, "mono".into());
                trc.push(font);
            }
        }
        Ok(())
    }
}

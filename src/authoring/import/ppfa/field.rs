//! `FIELD`: some of a record, constant text or the page's number, as text or as a barcode.

use super::command::Command;
use super::page_format::{colour_of, rotation};
use super::{Reader, inches, pair};
use crate::authoring::import::rule_file::{Keys, string};
use crate::model::page::{COLUMN, Family};

/// PPFA's name and number of each type, and ours.
#[rustfmt::skip]
const BARCODES: [(&str, &str, &str); 8] = [
    ("CODE39", "1", "code39"), ("UPCA", "3", "upca"), ("EAN8", "8", "ean8"), ("EAN13", "9", "ean13"),
    ("ITL2OF5", "12", "itf"), ("CODE128", "17", "code128"), ("2DMATRIX", "28", "datamatrix"), ("2DQRCODE", "32", "qr"),
];

/// `FLDNUM`, `START` and `LENGTH`, and that length.
pub fn portion(command: &mut Command, has_delimiter: bool) -> Result<(Keys, Option<u16>), String> {
    let numbers = [("FLDNUM", "field"), ("START", "column"), ("LENGTH", "width")]
        .map(|(keyword, key)| (key, command.after(keyword, Command::count)));
    if numbers[0].1.is_some() && !has_delimiter {
        return Err("FLDNUM needs a DELIMITER in its LAYOUT".into());
    }
    Ok((numbers.iter().filter_map(|&(key, number)| Some((key, number?.to_string()))).collect(), numbers[2].1))
}

fn barcode(command: &mut Command, unit: f32) -> Option<Keys> {
    let named = |word: &str| BARCODES.iter().find(|known| known.0 == word || known.1 == word).map(|known| known.2);
    let mut keys = vec![("barcode", string(command.after("TYPE", |value| value.take(named))?))];
    keys.extend(
        command
            .after("HEIGHT", |value| value.length(unit).filter(|&height| height > 0.0))
            .map(|height| ("height", inches(height))),
    );
    keys.extend(command.after("MODWIDTH", Command::count).map(|mils| ("module", inches(f32::from(mils) / 1000.0))));
    let is_linear = !matches!(&*keys[0].1, "\"qr\"" | "\"datamatrix\"");
    let caption =
        command.after("HRI", |value| value.one_of(&["ON", "BELOW", "OFF", "ONLY"]).filter(|&word| word != "ONLY"));
    keys.extend((is_linear && caption != Some("OFF")).then(|| ("caption", "true".into())));
    Some(keys)
}

impl Reader {
    pub(super) fn field(&mut self, command: &mut Command) -> Result<(), String> {
        let (units, own_font, number) = (self.units, self.font_of(command), command.line);
        let line = self.line()?.clone();
        let font = own_font.as_ref().or(line.font.as_ref()).and_then(|name| self.draft.fonts.get(name)).copied();
        let (mut item, mut width) = portion(command, line.has_delimiter)?;
        let text = command.after("TEXT", Command::text);
        if text.as_ref().is_some_and(|text| text.contains('{')) {
            self.out.remark(number, "braces in constant text name a field, so these become brackets");
        }
        let text = text.map(|text| text.replace('{', "(").replace('}', ")"));
        if let Some(text) = text.or_else(|| {
            command.after("PAGENUM", |value| value.one_of(&["PRINT"]).or(Some(""))).map(|_| "{page}".into())
        }) {
            (item, width) = (vec![("text", string(&text))], text.chars().count().try_into().ok());
        } else if item.is_empty() {
            return Err("a FIELD needs START and LENGTH, FLDNUM, TEXT or PAGENUM".into());
        }

        let (x, y, is_estimate) = line.current;
        let position = |value: &mut Command| {
            let across =
                if value.one_of(&["CURRENT", "*"]).is_some() { None } else { Some(value.length(units.across)?) };
            let down =
                value.one_of(&["CURRENT", "*", "NEXT"]).map(|word| if word == "NEXT" { y + units.line } else { y });
            Some((across, down.or_else(|| value.length(units.down))?))
        };
        let (across, y) = command.after("POSITION", position).unwrap_or((None, y));
        if across.is_none() && is_estimate {
            self.out.remark(number, "this field follows one whose width varies, and gets a fixed place");
        }
        let x = across.unwrap_or(x);
        item.extend((x != 0.0 || y != 0.0).then(|| ("at", pair(x, y))));
        item.extend(
            own_font.iter().map(|font| ("font", string(font))).chain(rotation(command)).chain(colour_of(command)),
        );
        let is_right = command.after("ALIGN", |value| value.one_of(&["LEFT", "RIGHT"])) == Some("RIGHT");
        item.extend(is_right.then(|| ("align", string("right"))));
        if command.has("BARCODE") {
            let keys = barcode(command, units.down);
            keys.is_none().then(|| {
                self.out.remark(number, "Spoolgate does not draw this type of barcode; its value is printed as text")
            });
            item.extend(keys.into_iter().flatten());
        }
        if let Some(name) = command.after("SUPPRESSION", Command::name) {
            item.push(("name", string(&name.to_lowercase())));
            self.draft.suppressible.insert(name);
        }

        let advance =
            f32::from(width.filter(|_| !is_right).unwrap_or(0)) * COLUMN * font.map_or(10.0, |font| font.size) / 72.0;
        let line = self.line()?;
        line.current = (x + advance, y, width.is_none() || font.is_some_and(|font| font.face.family != Family::Mono));
        line.items.push(item);
        line.is_whole = false;
        Ok(())
    }
}

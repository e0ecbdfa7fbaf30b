//! A definition as a rule file that a person will go on editing.

use serde_json::Value;

use super::Definition;
use super::words::PAGE_NUMBER;
use crate::decode::{Decoding, Format};

/// A TOML string on one line.
pub fn quoted(text: &str) -> String {
    if text.contains('\\') && !text.contains(|c: char| c == '\'' || c.is_control()) {
        format!("'{text}'")
    } else {
        Value::from(text).to_string().replace('\x7f', "\\u007f")
    }
}

/// A name as a part of a TOML key.
pub fn bare(name: &str) -> String {
    let is_bare = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-');
    if is_bare { name.to_owned() } else { quoted(name) }
}

/// Writes a trigger for each of `marks`, and gives the condition that one of them is on the page.
fn any_of(stem: &str, marks: &[String], lines: &mut Vec<String>) -> String {
    let name = |index: usize| if marks.len() == 1 { stem.to_owned() } else { format!("{stem}{}", index + 1) };
    lines.extend(marks.iter().enumerate().map(|(index, keys)| format!("trigger.{} = {{ {keys} }}", name(index))));
    (0..marks.len()).map(name).collect::<Vec<_>>().join(" or ")
}

impl Definition {
    /// A format and a report, both called `name`. The format has what was `stated` and what was detected.
    pub fn to_toml(&self, name: &str, decoding: &Decoding, stated: &Format) -> String {
        let mut lines = vec!["# How the sample is written. A key that you remove is detected in each job.".to_owned()];
        lines.push(format!("[format.{}]", bare(name)));
        let given = serde_json::json!(stated);
        for (key, value, detected) in decoding.keys(stated) {
            let says_something = !value.is_null() && value != false && value != "" && value != "1=1";
            lines.extend((detected && says_something || !given[&key].is_null()).then(|| format!("{key} = {value}")));
        }
        lines.push(format!("\n[report.{}]\nformat = {}", bare(name), quoted(name)));
        self.write_fields(&mut lines);
        self.write_splitting(&mut lines);
        if self.lenient {
            lines.push("\n# Some values late in the sample do not have their field's type.".into());
            lines.push("bad_value = \"remark\"".into());
        }
        lines.join("\n") + "\n"
    }

    fn write_fields(&self, lines: &mut Vec<String>) {
        for field in &self.fields {
            let mut examples: Vec<_> = field
                .values
                .iter()
                .zip(&self.marks.skipped)
                .filter(|(_, out)| !**out)
                .filter_map(|(value, _)| value.as_deref())
                .collect();
            examples.dedup();
            let examples: Vec<_> = examples.into_iter().take(3).map(quoted).collect();
            lines.push(format!("\n# Such as {}.", examples.join(", ")));
            lines.extend(field.kind.doubt.map(|doubt| format!("# It is {doubt}.")));
            let trigger = field.trigger();
            lines.extend(
                field.place.label().map(|label| format!("trigger.{} = {{ {} }}", bare(&trigger), label.keys())),
            );
            let take = if field.takes_last { ", take = \"last\"" } else { "" };
            lines.push(format!(
                "field.{} = {{ {}{}{take} }}",
                bare(&field.name),
                field.place.keys(&trigger),
                field.kind.keys
            ));
        }
    }

    fn write_splitting(&self, lines: &mut Vec<String>) {
        let (key, reason) = (self.breaks.key.map(|key| &self.fields[key]), self.reason());
        lines.push(format!("\n# {}{}.", reason[..1].to_uppercase(), &reason[1..]));
        lines.extend(key.map(|key| format!("split_by = [{}]", quoted(&key.name))));
        if self.breaks.on_page_one || self.marks.numbered {
            let pattern = quoted(PAGE_NUMBER);
            lines.push(format!("field.page_number = {{ pattern = {pattern}, type = \"integer\", hidden = true }}"));
        }
        lines.extend(self.breaks.on_page_one.then(|| "split_on = \"page_number = 1\"".to_owned()));

        if self.marks.numbered || !self.marks.continuations.is_empty() {
            lines.push("\n# These pages lack the key, and stay with the page before them.".into());
            let mut condition = match &self.marks.continuations[..] {
                [] => "page_number > 1".to_owned(),
                marks @ [_] => any_of("continuation", marks, lines),
                marks => format!("({})", any_of("continuation", marks, lines)),
            };
            // A page with the label and no value may be somebody else's.
            if let Some(key) = key.filter(|_| self.marks.label_tells && !self.marks.numbered) {
                condition += &format!(" and not {}", key.trigger());
            }
            lines.push(format!("continues = {}", quoted(&condition)));
        }
        if !self.marks.banners.is_empty() {
            lines.push("\n# Banners and trailers belong to no document.".into());
            let condition = any_of("banner", &self.marks.banners, lines);
            lines.push(format!("skip = {}", quoted(&condition)));
        }
    }
}

//! Control files: reading a sender's, and writing ours.

use crate::model::attributes::Attributes;
use crate::model::codepage::{Encoding, guess_name};

/// The data files of one control file.
pub const MAX_FILES: usize = 256;

/// One data file that a control file prints.
#[derive(Debug)]
pub struct Printed {
    pub file: Vec<u8>,
    pub attributes: Attributes,
}

pub fn text_of(bytes: &[u8], encoding: Option<Encoding>) -> String {
    encoding.map_or_else(|| guess_name(bytes), |encoding| encoding.text(bytes))
}

/// The data files that `control` prints, in the order of its print lines; `None` if they are too many.
pub fn parse(name: &[u8], control: &[u8], encoding: Option<Encoding>) -> Option<Vec<Printed>> {
    let mut shared = Attributes::default();
    // Each file with its letter, copies and name.
    let mut files: Vec<(&[u8], char, u32, String)> = Vec::new();
    let (mut current, mut waiting_name, mut names_come_first) = (None, None, None);

    for line in control.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii) {
        let Some((&letter, operand)) = line.split_first() else { continue };
        let value = text_of(operand, encoding);
        match letter {
            // Kerberos and Palladium took two of the small letters for other uses.
            b'a'..=b'y' if letter != b'k' => {
                let file = operand.trim_ascii();
                let index = files.iter().position(|known| known.0 == file).unwrap_or_else(|| {
                    files.push((file, char::from(letter), 0, waiting_name.take().unwrap_or_default()));
                    files.len() - 1
                });
                if index == MAX_FILES {
                    return None;
                }
                files[index].2 += 1;
                current = Some(index);
            }
            b'N' => match (*names_come_first.get_or_insert(current.is_none()), current) {
                (false, Some(index)) => files[index].3 = value,
                _ => waiting_name = Some(value),
            },
            b'U' => {}
            b'-' if operand.starts_with(b"o") => option(&mut shared, &text_of(&operand[1..], encoding)),
            _ => attribute(&mut shared, letter, &value),
        }
    }

    shared.set("number", job_number(name, shared.get("host")));
    let form = ["option.form", "option.forms"]
        .map(|name| shared.get(name).to_owned())
        .into_iter()
        .find(|form| !form.is_empty());
    shared.set("form", form.unwrap_or_default());
    // Without a job name, LPRng makes one from the names of all the files.
    if files.len() > 1 && shared.get("name") == files.iter().map(|file| file.3.as_str()).collect::<Vec<_>>().join(",") {
        shared.set("name", "");
    }
    let printed = |(file, letter, copies, file_name): (&[u8], char, u32, String)| {
        let mut attributes = shared.clone();
        attributes.set("filter", letter);
        attributes.set("copies", copies);
        attributes.set("file", &file_name);
        let name = ["name", "file", "title"]
            .map(|name| attributes.get(name).to_owned())
            .into_iter()
            .find(|name| !name.is_empty());
        attributes.set("name", name.unwrap_or_default());
        Printed { file: file.to_vec(), attributes }
    };
    Some(files.into_iter().map(printed).collect())
}

fn attribute(attributes: &mut Attributes, letter: u8, value: &str) {
    let name = match letter {
        b'H' => "host".to_owned(),
        b'P' => "user".to_owned(),
        b'J' => "name".to_owned(),
        b'C' => "class".to_owned(),
        b'T' => "title".to_owned(),
        _ if letter.is_ascii_alphanumeric() => format!("control.{}", char::from(letter)),
        _ => {
            return attributes
                .set("control.other", format!("{} {}{value}", attributes.get("control.other"), char::from(letter)));
        }
    };
    attributes.set(&name, value);
    if letter == b'Z' {
        value.split(',').for_each(|pair| option(attributes, pair));
    }
}

/// `name=value`, or a bare name for a switch.
fn option(attributes: &mut Attributes, pair: &str) {
    let (name, value) = pair.split_once('=').unwrap_or((pair, "yes"));
    if !name.trim().is_empty() {
        attributes.set(&format!("option.{}", name.trim()), value);
    }
}

/// A control file's name is `cfA`, three to six digits and the host, whose name may start with digits too.
fn job_number(name: &[u8], host: &str) -> String {
    let rest = name.get(3..).unwrap_or_default();
    let before_host =
        rest.strip_suffix(host.as_bytes()).filter(|digits| digits.iter().all(u8::is_ascii_digit) && digits.len() >= 3);
    let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let length = before_host.map_or(if rest.get(digits) == Some(&b'.') { 3 } else { 6 }, <[u8]>::len);
    String::from_utf8_lossy(&rest[..digits.min(length)]).into_owned()
}

/// A job that we send: one control file, and one data file.
pub struct Outgoing<'a> {
    pub host: &'a str,
    /// The same each time that this job is sent.
    pub number: u64,
    pub attributes: &'a Attributes,
    pub copies: u32,
    /// The letter of its print lines.
    pub filter: char,
    pub banner: bool,
    /// Further lines, without control characters.
    pub lines: &'a [String],
}

impl Outgoing<'_> {
    fn host(&self) -> String {
        let name: String = self.host.chars().take_while(|c| c.is_ascii_alphanumeric() || *c == '-').take(31).collect();
        if name.starts_with(|c: char| c.is_ascii_alphabetic()) { name } else { "spoolgate".into() }
    }

    /// The name of the control file (`cf`) or of the data file (`df`).
    pub fn file_name(&self, kind: &str) -> String {
        format!("{kind}A{:03}{}", self.number % 1000, self.host())
    }

    pub fn control_file(&self) -> String {
        // The limits are the RFC's, in bytes. Attributes have no control characters, so none can start a line.
        let line = |letter: char, value: &str, limit: usize| match value {
            "" => String::new(),
            _ => format!("{letter}{}\n", &value[..value.floor_char_boundary(limit)]),
        };
        let get =
            |name, otherwise| Some(self.attributes.get(name)).filter(|value| !value.is_empty()).unwrap_or(otherwise);
        let data = self.file_name("df");
        [
            line('H', &self.host(), 31),
            line('P', get("user", "spoolgate"), 31),
            line('J', get("name", ""), 99),
            line('C', get("class", ""), 31),
            line('T', get("title", ""), 79),
            line('L', if self.banner { get("user", "spoolgate") } else { "" }, 31),
            self.lines.iter().map(|text| format!("{}\n", &text[..text.floor_char_boundary(255)])).collect(),
            line(self.filter, &data, 255).repeat(self.copies as usize),
            line('U', &data, 255),
            line('N', get("file", get("name", "")), 131),
        ]
        .concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(control: &str, names: &[&str]) -> Vec<String> {
        let printed = parse(b"cfA012345host", control.as_bytes(), None).unwrap();
        printed
            .iter()
            .map(|file| names.iter().map(|name| file.attributes.get(name)).collect::<Vec<_>>().join(" "))
            .collect()
    }

    #[test]
    fn each_file_gets_its_own_name_wherever_the_name_stands() {
        for control in [
            "Na\nldfA\nldfA\nUdfA\nNb\nrdfB\n",
            "ldfA\r\nldfA\r\nUdfA\r\nNa\r\nrdfB\r\nNb\r\n",
            "Ja,b\nNa\nldfA\nNb\nrdfB\nldfA",
        ] {
            assert_eq!(read(control, &["name", "file", "copies", "filter"]), ["a a 2 l", "b b 1 r"]);
        }
    }

    #[test]
    fn added_lines_become_attributes() {
        let control =
            "Hhost\nPops\nJPAY\rX\nCA\nAops@host+12\nQlp\nZduplex,tray=2\n-oforms=STD\n-oPage-Def=P1\n-N2\nldfA\n";
        let names = [
            "number",
            "name",
            "control.a",
            "control.q",
            "option.duplex",
            "option.tray",
            "form",
            "option.page_def",
            "control.other",
        ];
        assert_eq!(read(control, &names), ["012345 PAY X ops@host+12 lp yes 2 STD P1 -N2"]);
        assert_eq!(job_number(b"cfA00710.1.2.3", "10.1.2.3"), "007");
    }

    #[test]
    fn a_senders_text_cannot_add_a_line_to_our_control_file() {
        let mut attributes = Attributes::default();
        attributes.set("name", "X\nU/etc/passwd");
        let control = Outgoing {
            host: "gate.example.com",
            number: 1042,
            attributes: &attributes,
            copies: 2,
            filter: 'l',
            banner: false,
            lines: &[],
        }
        .control_file();
        assert_eq!(
            control,
            "Hgate\nPspoolgate\nJX U/etc/passwd\nldfA042gate\nldfA042gate\nUdfA042gate\nNX U/etc/passwd\n"
        );
    }
}

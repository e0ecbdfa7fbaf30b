//! The layouts of generated reports, and the rule that a careful user would write for each.

use fastrand::Rng;

/// The line and the column of a key that follows its label and does not float.
pub const KEY_LINE: usize = 3;
pub const KEY_COLUMN: usize = 10;
/// How many digits of a prefix key's number are the key.
pub const PREFIX: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Data {
    Text,
    /// Only the heading shows where a page starts.
    TextWithoutFormFeeds,
    Asa,
    Scs,
    Pdf,
    Afp,
}

impl Data {
    pub const ALL: [Self; 6] = [Self::Text, Self::TextWithoutFormFeeds, Self::Asa, Self::Scs, Self::Pdf, Self::Afp];

    pub fn is_typeset(self) -> bool {
        matches!(self, Self::Pdf | Self::Afp)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Place {
    Fixed,
    AfterLabel,
    UnderLabel,
    /// After its label, below an address of varying length.
    Floating,
    Box,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Keys {
    /// Eight digits, as text.
    Digits,
    /// Four to eight digits, as a number.
    Integers,
    /// Four to eight letters.
    Names,
    /// Such as `AB-12345`.
    Codes,
    /// The first digits of eight.
    Prefixes,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reading {
    Width,
    Mask,
    Pattern,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Paging {
    OnePage,
    KeyOnEveryPage,
    /// The key is on the first page only, and `continues = true`.
    AnyPageContinues,
    /// The same, with a condition.
    MarkedPagesContinue,
}

#[derive(Debug, Clone, Copy)]
pub struct Layout {
    pub data: Data,
    pub place: Place,
    pub keys: Keys,
    pub reading: Reading,
    pub paging: Paging,
    /// A date of eight digits stands further along the key's line.
    pub has_date: bool,
    /// The rule uses `page_number`, `page_count` and `partial`.
    pub states_evidence: bool,
}

fn one_of<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

impl Layout {
    pub fn random(random: &mut Rng, data: Data) -> Self {
        let keys = one_of(random, &[Keys::Digits, Keys::Integers, Keys::Names, Keys::Codes, Keys::Prefixes]);
        let mut places = vec![Place::Fixed, Place::AfterLabel, Place::UnderLabel, Place::Floating];
        if data.is_typeset() {
            places.push(Place::Box);
        }
        let place = one_of(random, &places);
        let readings: &[Reading] = match keys {
            Keys::Prefixes => &[Reading::Width],
            Keys::Integers | Keys::Names => &[Reading::Width, Reading::Pattern],
            _ if place == Place::Box => &[Reading::Width, Reading::Pattern],
            Keys::Digits | Keys::Codes => &[Reading::Width, Reading::Mask, Reading::Pattern],
        };
        let pagings = [Paging::OnePage, Paging::KeyOnEveryPage, Paging::AnyPageContinues, Paging::MarkedPagesContinue];
        Self {
            data,
            place,
            keys,
            reading: one_of(random, readings),
            paging: one_of(random, &pagings),
            has_date: random.bool(),
            states_evidence: random.u8(..3) == 0,
        }
    }

    /// The keys of its `[report]` section.
    pub fn rule(&self) -> String {
        let mut lines = vec!["split_by = ['account']".to_owned(), format!("field.account = {{ {} }}", self.field())];
        match self.place {
            Place::Fixed | Place::Box => {}
            Place::AfterLabel | Place::UnderLabel => {
                lines.push("trigger.label = { text = 'ACCOUNT', line = [2, 4] }".into())
            }
            Place::Floating => lines.push("trigger.label = { text = 'ACCOUNT', column = 1 }".into()),
        }
        match self.paging {
            Paging::OnePage | Paging::KeyOnEveryPage => {}
            Paging::AnyPageContinues => lines.push("continues = true".into()),
            Paging::MarkedPagesContinue => {
                lines.push("trigger.continued = { text = 'CONTINUED', line = 2 }\ncontinues = 'continued'".into());
            }
        }
        if self.states_evidence {
            lines.push(r"field.sheet = { line = 1, pattern = 'PAGE (\d+)', type = 'integer' }".into());
            lines.push(r"field.sheets = { line = 1, pattern = ' OF (\d+)', type = 'integer' }".into());
            lines.push("page_number = 'sheet'\npage_count = 'sheets'".into());
        }
        lines.join("\n") + "\n"
    }

    fn field(&self) -> String {
        let width = if self.keys == Keys::Prefixes { PREFIX } else { 8 };
        let mut keys = vec![match self.place {
            Place::Fixed => format!("line = {KEY_LINE}, column = {KEY_COLUMN}"),
            Place::AfterLabel | Place::Floating => "from = 'label'".into(),
            Place::UnderLabel => "from = 'label', down = 1".into(),
            Place::Box => {
                let left = super::writers::MARGIN + (KEY_COLUMN - 1) as f32 * 7.2;
                let baseline = super::writers::MARGIN + KEY_LINE as f32 * 12.0;
                format!(
                    "box = [{left:.1}, {:.1}, {:.1}, {:.1}]",
                    baseline - 9.0,
                    left + width as f32 * 7.2,
                    baseline + 2.0
                )
            }
        }];
        match (self.reading, self.keys) {
            (Reading::Width, _) if self.place == Place::Box => {}
            (Reading::Width, _) => keys.push(format!("width = {width}")),
            (Reading::Mask, Keys::Codes) => keys.push("mask = '@@-#####'".into()),
            (Reading::Mask, _) => keys.push("mask = '########'".into()),
            (Reading::Pattern, Keys::Codes) => keys.push(r"pattern = '[A-Z]{2}-\d{5}'".into()),
            (Reading::Pattern, Keys::Names) => keys.push("pattern = '[A-Z]+'".into()),
            (Reading::Pattern, Keys::Integers) => keys.push(r"pattern = '\d+'".into()),
            (Reading::Pattern, _) => keys.push(r"pattern = '\d{8}'".into()),
        }
        if self.keys == Keys::Integers {
            keys.push("type = 'integer'".into());
        }
        if self.keys == Keys::Prefixes && self.states_evidence {
            keys.push("partial = true".into());
        }
        keys.join(", ")
    }
}

//! A run of statements, some of them damaged. Each line that is a customer's own carries their token.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::layout::{Data, KEY_COLUMN, Keys, Layout, PREFIX, Paging, Place};
use super::outputs::tokens_in;

/// A token is this and six digits: the statement's place in its run, plus 1,000 times the run's number.
pub const TOKEN: &str = "ZQ";

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Damage {
    /// The key before it, and one more character.
    Longer,
    /// The key before it, behind two letters.
    Lettered,
    Shorter,
    /// Its last character is of the wrong kind.
    Misfit,
    Blank,
    ShiftedLeft,
    ShiftedRight,
    ShiftedDown,
    /// So is the key before it.
    Starred,
    /// With the key before it.
    Overstruck,
    Underlined,
    /// Before its first page.
    LostBreak,
    ExtraBreak,
}

impl Damage {
    fn possible_in(layout: &Layout) -> Vec<Self> {
        let mut all = vec![Self::Blank, Self::ShiftedRight, Self::ShiftedDown, Self::Starred, Self::Overstruck];
        // What follows a prefix does not change whose it is.
        if layout.keys != Keys::Prefixes {
            all.extend([Self::Longer, Self::Lettered, Self::Shorter, Self::Misfit]);
        }
        if layout.place != Place::UnderLabel {
            all.push(Self::ShiftedLeft);
        }
        if !layout.data.is_typeset() {
            all.push(Self::Underlined);
        }
        if layout.data != Data::TextWithoutFormFeeds {
            all.extend([Self::LostBreak, Self::ExtraBreak]);
        }
        all
    }
}

#[derive(Default, Clone)]
pub struct Row {
    pub text: String,
    /// Printed over it, if not empty.
    pub over: String,
}

fn row(text: impl Into<String>) -> Row {
    Row { text: text.into(), over: String::new() }
}

pub struct Statement {
    /// As printed when it is sound.
    printed: String,
    /// As the rule should read it.
    pub key: String,
    pub damage: Option<Damage>,
    pub pages: Vec<Vec<Row>>,
}

impl Statement {
    /// How many of its lines have its token.
    pub fn tokens(&self) -> usize {
        self.pages.iter().flatten().map(|row| tokens_in(row.text.as_bytes()).len()).sum()
    }
}

pub struct Run {
    pub number: usize,
    pub layout: Layout,
    pub statements: Vec<Statement>,
}

impl Run {
    /// In a damaged run, every fourth statement is damaged.
    pub fn generate(random: &mut Rng, number: usize, layout: Layout, size: usize, is_damaged: bool) -> Self {
        let mut run = Self { number, layout, statements: Vec::new() };
        let damages = Damage::possible_in(&layout);
        let plan: Vec<Option<Damage>> = (0..=size)
            .map(|at| if is_damaged && at % 4 == 2 { random.choice(damages.clone()) } else { None })
            .collect();
        let mut taken = BTreeSet::new();
        while run.statements.len() < size {
            let at = run.statements.len();
            // A key must fill its field for a longer one to be cut down to it.
            let printed = run.new_key(random, plan[at + 1] == Some(Damage::Longer));
            let key = if layout.keys == Keys::Prefixes { &printed[..PREFIX] } else { &printed }.to_owned();
            // A key that loses a character must not become another customer's, which no rule could see.
            let shorter = key[..key.len() - 1].to_owned();
            let is_shortened = plan[at] == Some(Damage::Shorter);
            if taken.contains(&key) || is_shortened && taken.contains(&shorter) {
                continue;
            }
            taken.insert(key.clone());
            if is_shortened {
                taken.insert(shorter);
            }
            run.statements.push(Statement { printed, key, damage: plan[at], pages: Vec::new() });
        }
        for (before, &damage) in run.statements.iter_mut().zip(&plan[1..]) {
            if damage == Some(Damage::Starred) {
                before.damage = damage;
            }
        }
        for at in 0..size {
            run.statements[at].pages = run.print(random, at);
        }
        run
    }

    /// One in three is like the key before it: it differs in its last character, or has one more.
    fn new_key(&self, random: &mut Rng, is_full: bool) -> String {
        let keys = self.layout.keys;
        let length = if is_full || !matches!(keys, Keys::Integers | Keys::Names) { 8 } else { random.usize(4..=8) };
        let mut key = String::new();
        if let Some(before) = self.statements.last()
            && random.u8(..3) == 0
        {
            let significant = if keys == Keys::Prefixes { PREFIX } else { length };
            key = before.printed.chars().take(significant - 1).collect();
        }
        while key.len() < length {
            key.push(match (keys, key.len()) {
                (Keys::Names, _) | (Keys::Codes, 0 | 1) => random.uppercase(),
                (Keys::Codes, 2) => '-',
                (Keys::Integers, 0) => random.char('1'..='9'),
                _ => random.digit(10),
            });
        }
        key
    }

    fn print(&self, random: &mut Rng, at: usize) -> Vec<Vec<Row>> {
        let layout = &self.layout;
        let token = format!("{TOKEN}{:06}", self.number * 1000 + at);
        let count = if layout.paging == Paging::OnePage { 1 } else { random.usize(1..=3) };
        let mut pages = Vec::new();
        for number in 1..=count {
            let mut rows =
                vec![row(format!("EXAMPLE SAVINGS BANK      MONTHLY STATEMENT      PAGE {number} OF {count}"))];
            if number == 1 || layout.paging == Paging::KeyOnEveryPage {
                rows.push(row(format!("CUSTOMER {token}")));
                if layout.place == Place::Floating {
                    rows.extend((0..random.usize(..4)).map(|_| row(format!("{} MILL LANE {token}", random.u8(1..)))));
                }
                rows.extend(self.key_rows(at));
            } else {
                rows.extend([row(format!("CONTINUED {token}")), row(""), row("")]);
            }
            rows.extend([row(""), row("POSTED    DETAILS                          AMOUNT  REFERENCE")]);
            let most = if layout.data == Data::TextWithoutFormFeeds { 45 } else { 8 };
            for _ in 0..random.usize(2..=most) {
                let other = &self.statements[random.usize(..self.statements.len())].printed;
                let details = if random.u8(..4) == 0 { format!("TO ACCOUNT {other}") } else { "CARD PURCHASE".into() };
                let amount = format!("{}.{:02}", random.u32(..5000), random.u8(..100));
                rows.push(row(format!("{:02}/03/26  {details:<29}{amount:>10}  {token}", random.u8(1..=31))));
            }
            pages.push(rows);
        }
        if self.statements[at].damage == Some(Damage::ExtraBreak) {
            let page = random.usize(..count);
            let line = random.usize(1..pages[page].len());
            let rest = pages[page].split_off(line);
            pages.insert(page + 1, rest);
        }
        pages
    }

    /// The label and the key, with the statement's damage.
    fn key_rows(&self, at: usize) -> Vec<Row> {
        let Statement { printed, damage, .. } = &self.statements[at];
        let before = &self.statements[at.saturating_sub(1)].printed;
        let stem = &printed[..printed.len() - 1];
        let is_name = self.layout.keys == Keys::Names;
        let key = match damage {
            Some(Damage::Longer) => format!("{before}{}", if is_name { 'S' } else { '7' }),
            Some(Damage::Lettered) => format!("KR{before}"),
            Some(Damage::Shorter) => stem.to_owned(),
            Some(Damage::Misfit) => format!("{stem}{}", if is_name { '7' } else { 'X' }),
            Some(Damage::Blank) => String::new(),
            Some(Damage::ShiftedRight) => format!(" {printed}"),
            Some(Damage::Starred) => "*".repeat(8),
            _ => printed.clone(),
        };
        let is_under = self.layout.place == Place::UnderLabel;
        let indent = if is_under { 0 } else { KEY_COLUMN - 1 };
        let mut rows = match (is_under, self.layout.has_date) {
            (true, true) => vec![row("ACCOUNT             DATE"), row(format!("{key:<20}20260331"))],
            (true, false) => vec![row("ACCOUNT"), row(key)],
            (false, has_date) => {
                let gap = if *damage == Some(Damage::ShiftedLeft) { "" } else { " " };
                let date = if has_date { "DATE 20260331" } else { "" };
                vec![row(format!("{:<28}{date}", format!("ACCOUNT:{gap}{key}")).trim_end()), row("")]
            }
        };
        match damage {
            Some(Damage::Overstruck) => rows[usize::from(is_under)].over = format!("{}{before}", " ".repeat(indent)),
            Some(Damage::Underlined) => rows[0].over = "_".repeat(17),
            Some(Damage::ShiftedDown) => rows.insert(0, row("")),
            _ => {}
        }
        rows
    }

    /// A lost page break damages the statements on both sides of it.
    pub fn is_damaged(&self, at: usize) -> bool {
        let next = self.statements.get(at + 1).and_then(|next| next.damage);
        self.statements[at].damage.is_some() || next == Some(Damage::LostBreak)
    }

    /// As the host prints them.
    pub fn pages(&self) -> Vec<Vec<Row>> {
        pages_of(&self.statements)
    }
}

pub fn pages_of(statements: &[Statement]) -> Vec<Vec<Row>> {
    let mut pages: Vec<Vec<Row>> = Vec::new();
    for statement in statements {
        let mut own = statement.pages.iter().cloned();
        if statement.damage == Some(Damage::LostBreak)
            && let Some(last) = pages.last_mut()
        {
            last.extend(own.next().unwrap());
        }
        pages.extend(own);
    }
    pages
}

//! What the words on reports usually mean. They tip the balance; labels that are not here are still found.

use std::sync::LazyLock;

use regex::Regex;

/// A page's number is the first group. Rules get the same pattern.
pub const PAGE_NUMBER: &str =
    r"(?i)\b(?:page|pg|sheet|seite|blatt|p[aá]gina)[ .:#]*(?:no|nr|number)?[ .:#]*(\d{1,7})\b";
pub static PAGE: LazyLock<Regex> = LazyLock::new(|| Regex::new(PAGE_NUMBER).expect("the pattern is sound"));

/// What one document is for.
pub const IDENTITY: &str = "account acct acc a/c invoice inv employee emp staff payroll customer cust client member \
    policy patient student rep representative salesman salesperson \
    order loan contract claim vendor supplier card konto kunde rechnung compte facture \
    顧客 得意先 口座 社員 従業員 会員";
/// What a run of pages is for.
pub const GROUP: &str = "branch department dept division region store office centre center warehouse plant company \
    agent agency district territory site location fund unit filiale abteilung";
/// What ends a label of several words.
pub const SUFFIX: &str = "no nr num number id code ref reference name date";
/// What varies without saying whose a page is.
pub const MEASURE: &str = "total totals subtotal balance amount count items lines records entries transactions forward \
    fwd b/f c/f carried brought first last time date period hours qty quantity printed 金額 合計 残高";
pub const TOTAL: &str = "total totals closing ending new due net carried c/f";
pub const PAGES: &str = "page pg sheet seite blatt pagina página";
pub const CONTINUED: &str = "continued continuation cont cont'd contd fortsetzung suite";
pub const BANNER: &str = "banner separator trailer start end job jobname grand summary totals";
pub const MONTHS: &str = "jan feb mar apr may jun jul aug sep sept oct nov dec january february march april june july \
    august september october november december";

/// Whether `text` has one of the words in `list`.
pub fn has(text: &str, list: &str) -> bool {
    let mut words = text.split(|c: char| !c.is_alphanumeric() && c != '/' && c != '\'').filter(|word| !word.is_empty());
    // Japanese has no blanks between its words.
    let is = |word: &str, known: &str| known.eq_ignore_ascii_case(word) || known >= "\u{3000}" && word.contains(known);
    words.any(|word| list.split(' ').any(|known| is(word, known)))
}

pub fn is_known(label: &str) -> bool {
    [IDENTITY, GROUP, SUFFIX].iter().any(|list| has(label, list))
}

pub fn has_digit(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_digit())
}

/// Letters and no digits.
pub fn is_wordy(text: &str) -> bool {
    text.contains(char::is_alphabetic) && !has_digit(text)
}

/// A name that a condition can use: "Account No.:" gives `account_no`.
pub fn name_of(label: &str) -> String {
    let lower = label.to_lowercase().replace(['/', '\''], "");
    let name =
        lower.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_");
    let reserved = "and or not in like between matches today page pages text part";
    let is_usable = name.starts_with(char::is_alphabetic) && !reserved.split(' ').any(|word| word == name);
    if is_usable { name } else { format!("the_{name}") }
}

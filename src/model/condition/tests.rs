use jiff::civil::date;
use proptest::prelude::*;
use rust_decimal::Decimal;

use super::*;

struct Statement;

impl Scope for Statement {
    fn type_of(&self, name: &str) -> Option<Type> {
        match name {
            "branch" | "codes" | "loans" | "holder" | "missing" => Some(Type::Text),
            "amount" => Some(Type::Decimal),
            "issued" => Some(Type::Date),
            _ => None,
        }
    }

    fn names(&self) -> Vec<String> {
        vec!["branch".into(), "amount".into()]
    }
}

impl Facts for Statement {
    fn fact(&self, name: &str) -> Option<Cow<'_, Fact>> {
        let text = |text: &str| Value::Text(text.into());
        Some(Cow::Owned(match name {
            "branch" => Fact::One(text("ASH")),
            "holder" => Fact::One(text(r"O'Neil\.5%")),
            "amount" => Fact::One(Value::Decimal(Decimal::new(-1250, 2))),
            "issued" => Fact::One(Value::Date(date(2026, 3, 24))),
            "codes" => Fact::List(vec![text("A"), text("C")]),
            "loans" => Fact::Range(text("10"), text("30")),
            _ => return None,
        }))
    }
}

fn holds(text: &str) -> bool {
    Condition::compile(text, &Statement).unwrap().holds(&Statement, date(2026, 3, 31))
}

#[test]
fn every_operator_selects_what_it_should() {
    for (text, expected) in [
        ("BRANCH = 'ASH' AND NOT branch = 'ash'", true),
        ("branch != 'ASH'", false),
        ("codes = 'C' and codes != 'B' and not codes != 'A'", true),
        ("loans = '20' and loans >= '30' and loans between '25' and '99' and not loans < '10' and loans != '31'", true),
        ("branch = 'X' and branch = 'Y' or branch = 'ASH'", true),
        ("branch = 'X' and (branch = 'Y' or branch = 'ASH')", false),
        ("not (branch = 'ASH' and amount > 0)", true),
        ("branch like 'A?H*' and branch not like 'S*' and not branch like '%'", true),
        (r"holder like 'O''Neil\*' and holder like '*.5%'", true),
        ("branch in ('WOOD', 'ASH') and branch between 'A' and 'B'", true),
        ("branch matches '^A[R-T]' and not branch matches 'x'", true),
        ("amount = -12.5 and amount < -12.49 and amount >= -12.50 and amount <= 0", true),
        ("issued = today - 7d and issued > today - 1mo and issued < today + 1y", true),
        ("issued between 2026-03-01 and '2026-03-23'", false),
    ] {
        assert_eq!(holds(text), expected, "{text}");
    }
}

#[test]
fn a_missing_value_passes_no_test_but_the_one_for_blank() {
    for text in [
        "missing = 'X'",
        "missing != 'X'",
        "not missing = 'X'",
        "not (missing like 'X*' or amount > 0)",
        "missing != ''",
    ] {
        assert!(!holds(text), "{text}");
    }
    assert!(holds("missing = '' and branch != ''"));
}

#[test]
fn why_names_the_values_that_decided() {
    let why =
        Condition::compile("branch = 'ASH' and amount > 0", &Statement).unwrap().why(&Statement, date(2026, 3, 31));
    assert_eq!(why, "branch = 'ASH' and amount > 0 is false, since amount is \"-12.50\"");
}

#[test]
fn a_mistake_is_pointed_at_and_explained() {
    for (text, place, words) in [
        ("brnch = 'ASH'", "brnch", "did you mean \"branch\"?"),
        ("branch and amount = 1", "branch", "compared with nothing"),
        ("branch = 12", "12", "put it in quotes"),
        ("branch = ASH", "ASH", "single quotes"),
        ("amount > 'big'", "'big'", "is a number"),
        ("issued = '31/03/2026'", "'31/03/2026'", "is a date"),
        ("issued > today - 5h", "5h", "number of days"),
        ("amount like '1*'", "amount", "only text"),
        ("branch matches '('", "'('", "unclosed group"),
        ("branch = 'ASH", "'", "closing quote"),
        ("branch = 'A' branch", "branch", "expected \"and\""),
        (&"(".repeat(50_000), "(", "nested"),
    ] {
        let mistake = Condition::compile(text, &Statement).unwrap_err();
        assert_eq!(&text[mistake.span], place);
        assert!(mistake.problem.to_string().contains(words), "{}", mistake.problem);
    }
}

proptest! {
    #![proptest_config(crate::seeded(512))]

    #[test]
    fn no_text_panics(words in prop::collection::vec("branch|amount|issued|today|not|and|or|in|like|between|[()=<>,'+-]|'é\\*'|[0-9]{1,30}d?", 0..12)) {
        let text = words.join(" ");
        match Condition::compile(&text, &Statement) {
            Ok(condition) => drop(condition.holds(&Statement, date(2026, 3, 31))),
            Err(mistake) => prop_assert!(text.get(mistake.span).is_some()),
        }
    }

    #[test]
    fn sort_keys_order_numbers(a in -3000i64..3000, b in -3000i64..3000, scales in (0u32..4, 0u32..4)) {
        let (a, b) = (Decimal::new(a, scales.0), Decimal::new(b, scales.1));
        prop_assert_eq!(Value::Decimal(a).sort_key().cmp(&Value::Decimal(b).sort_key()), a.cmp(&b));
    }
}

//! A bank's nightly teller report, made from a seed: as a mainframe sends it, and as it should read.

use fastrand::Rng;

/// Archives whatever comes to the queue `reports`, by branch.
pub const TELLER_RULES: &str = r#"
[[interceptor]]
when = "queue = 'reports'"
report = "teller"

[report.teller]
field.branch = { line = 2, column = 9, width = 12 }
split_by = ["branch"]
"#;

const WIDTH: usize = 132;
const ENTRIES_ON_A_PAGE: usize = 52;
const SURNAMES: [&str; 8] = ["ABARA", "BERGSTROM", "CHEN", "DUBOIS", "ESPOSITO", "FITZGERALD", "GUPTA", "HAYASHI"];
const KINDS: [&str; 6] = ["DEPOSIT", "WITHDRAWAL", "CHEQUE CASHED", "TRANSFER IN", "TRANSFER OUT", "LOAN PAYMENT"];

#[derive(Clone)]
struct Page {
    branch: String,
    /// Each with its ASA control.
    lines: Vec<(char, String)>,
}

pub struct Report(Vec<Page>);

impl Report {
    /// So many pages for each branch, in this order. A page is about 7.4 KB.
    pub fn new(seed: u64, branches: &[(impl AsRef<str>, usize)]) -> Self {
        let mut random = Rng::with_seed(seed);
        let pages = branches.iter().flat_map(|(branch, pages)| (1..=*pages).map(|number| (branch.as_ref(), number)));
        Self(pages.map(|(branch, number)| page(&mut random, branch, number)).collect())
    }

    /// Branches `B0000`, `B0001` and so on, of equal length.
    pub fn numbered(seed: u64, branches: usize, pages: usize) -> Self {
        Self::new(seed, &(0..branches).map(|number| (format!("B{number:04}"), pages)).collect::<Vec<_>>())
    }

    /// Only these branches' pages.
    pub fn only(&self, branches: &[&str]) -> Self {
        Self(self.0.iter().filter(|page| branches.contains(&page.branch.as_str())).cloned().collect())
    }

    /// Code page 037, in fixed records of 133 bytes with ASA control.
    pub fn ebcdic(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for (control, text) in self.0.iter().flat_map(|page| &page.lines) {
            bytes.push(cp037(*control as u8));
            bytes.extend(text.bytes().map(cp037));
            bytes.resize(bytes.len() + WIDTH - text.len(), cp037(b' '));
        }
        bytes
    }

    /// A line feed after each line, and a form feed between pages.
    pub fn text(&self) -> String {
        let line = |(control, text): &(char, String)| format!("{}{text}\n", if *control == '0' { "\n" } else { "" });
        self.0.iter().map(|page| page.lines.iter().map(line).collect()).collect::<Vec<String>>().join("\x0c")
    }
}

fn page(random: &mut Rng, branch: &str, number: usize) -> Page {
    let row = |[time, teller, account, customer, kind, reference, amount, balance]: [&str; 8]| {
        format!("{time:<11}{teller:<9}{account:<16}{customer:<26}{kind:<20}{reference:<14}{amount:>17}{balance:>19}")
    };
    let money = |cents: u64| format!("{}.{:02}", cents / 100, cents % 100);
    let mut lines = vec![
        ('1', format!("{:<50}{:<72}PAGE {number:>5}", "TLR410 FIRST HARBOUR BANK", "DAILY TELLER TRANSACTIONS")),
        (' ', format!("BRANCH: {branch:<108}DATE: 2026-03-31")),
        ('0', row(["TIME", "TELLER", "ACCOUNT", "CUSTOMER", "TRANSACTION", "REFERENCE", "AMOUNT", "BALANCE"])),
    ];
    let mut total = 0;
    for _ in 0..ENTRIES_ON_A_PAGE {
        let amount = random.u64(100..500_000);
        total += amount;
        let entry = row([
            &format!("{:02}:{:02}:{:02}", random.u8(9..17), random.u8(..60), random.u8(..60)),
            &format!("T{:03}", random.u8(1..25)),
            &format!("{:04}-{:07}", random.u16(4000..4020), random.u32(..10_000_000)),
            &format!("{}, {}.", random.choice(SURNAMES).unwrap(), random.uppercase()),
            random.choice(KINDS).unwrap(),
            &format!("R{:09}", random.u32(..1_000_000_000)),
            &money(amount),
            &money(random.u64(..10_000_000)),
        ]);
        lines.push((' ', entry));
    }
    lines.push(('0', format!("{:>96}{:>17}", "PAGE TOTAL", money(total))));
    Page { branch: branch.to_owned(), lines }
}

/// Written out here, so that the product's tables are not their own witness.
pub(super) fn cp037(ascii: u8) -> u8 {
    match ascii {
        b' ' => 0x40,
        b'.' => 0x4b,
        b'-' => 0x60,
        b',' => 0x6b,
        b':' => 0x7a,
        b'/' => 0x61,
        b'+' => 0x4e,
        b'*' => 0x5c,
        b'_' => 0x6d,
        b'A'..=b'I' => 0xc1 + (ascii - b'A'),
        b'J'..=b'R' => 0xd1 + (ascii - b'J'),
        b'S'..=b'Z' => 0xe2 + (ascii - b'S'),
        b'0'..=b'9' => 0xf0 + (ascii - b'0'),
        _ => panic!("{:?} is not in the report's alphabet", char::from(ascii)),
    }
}

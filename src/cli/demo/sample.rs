//! The demo's invented teller report, as a mainframe would write it.

use crate::model::codepage::{Ebcdic, Encoding};

const BRANCHES: [(&str, usize); 3] = [("ASH", 2), ("CHERRY HILL", 1), ("WOOD", 3)];
const TREES: [&str; 10] =
    ["ALDER", "ASPEN", "BEECH", "CEDAR", "HOLLY", "LINDEN", "OLIVE", "POPLAR", "QUINCE", "WALNUT"];
const TRADES: [&str; 6] = ["BAKERY", "GARAGE", "DENTAL CARE", "& SONS", "CAFÉ", "HAULAGE"];
const KINDS: [(&str, i64); 5] =
    [("DEPOSIT", 1), ("WITHDRAWAL", -1), ("CHEQUE", -1), ("TRANSFER IN", 1), ("STANDING ORDER", -1)];

fn money(cents: i64) -> String {
    let digits = (cents.abs() / 100).to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("{}.{:02}{}", groups.join(","), cents.abs() % 100, if cents < 0 { '-' } else { ' ' })
}

/// Records of 133 bytes in code page 37, with ASA control. Headings are struck twice, and underlined.
pub fn teller_report() -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(1403);
    let mut records = Vec::new();
    let mut number = 0;
    for (branch, pages) in BRANCHES {
        let mut total = 0;
        let mut minute = 9 * 60;
        for _ in 0..pages {
            number += 1;
            let title = format!("{:<54}{:<69}PAGE {number:>4}", "EXAMPLE SAVINGS BANK", "DAILY TELLER REPORT");
            let columns = format!(
                "{:<9}{:<9}{:<15}{:<32}{:<20}{:>14} {:>17}    {:<11}",
                "TIME", "TELLER", "ACCOUNT", "HOLDER", "TYPE", "AMOUNT", "BALANCE", "REFERENCE"
            );
            records.extend([
                format!("1{title}"),
                format!("+{}", &title[..100]),
                format!(" BRANCH: {branch:<108}DATE: 03/31/2026"),
            ]);
            records.extend([
                format!("0{columns}"),
                format!("+{}", columns.replace(char::is_alphabetic, "_")),
                " ".into(),
            ]);
            for _ in 0..48 {
                let (kind, sign) = KINDS[random.usize(..KINDS.len())];
                let holder = format!("{} {}", TREES[random.usize(..TREES.len())], TRADES[random.usize(..TRADES.len())]);
                let amount = sign * random.i64(500..900_000);
                let balance = random.i64(-90_000..9_000_000);
                total += amount;
                minute += random.i32(1..5);
                records.push(format!(
                    " {:02}:{:02}    T{:03}     {:010}     {holder:<32}{kind:<20}{:>15}{:>18}   R{:09}",
                    minute / 60,
                    minute % 60,
                    random.u8(1..7),
                    random.u64(..10_000_000_000),
                    money(amount),
                    money(balance),
                    random.u32(..1_000_000_000),
                ));
            }
        }
        let total = format!("{:65}{:<20}{:>15}", "", "BRANCH TOTAL", money(total));
        records.extend([format!("0{total}"), format!("+{total}")]);
    }
    let text: String = records.iter().map(|record| format!("{record:<133}")).collect();
    Encoding::Ebcdic(Ebcdic::us()).encode(&text).expect("the sample keeps to code page 37")
}

/// SCS, with margins, tabs, and a heading in bold.
pub fn picking_list() -> Vec<u8> {
    let ebcdic = |text: &str| Encoding::Ebcdic(Ebcdic::us()).encode(text).expect("the sample keeps to code page 37");
    let page_format = [0x2b, 0xc1, 7, 80, 5, 80, 15, 50, 62, 0x0d, 0x2b, 0xc2, 3, 66, 4];
    let bold = [0x28, 0x41, 0xf8];
    let underline = [0x28, 0x41, 0xf4];
    let plain = [0x28, 0x00, 0x00];
    let parts =
        ["HEX BOLT M8 X 40, ZINC", "WASHER 8 MM", "HINGE, BRASS, 75 MM", "WOOD SCREW 4 X 30", "SHELF BRACKET 200 MM"];
    let row =
        |(index, part): (usize, &&str)| format!("A-{:02}\t{part}\t{:>8}\t[ ]\u{85}", 3 + 7 * index, 12 * (index + 1));
    let rows: String = parts.iter().enumerate().map(row).collect();
    let title = "PICKING LIST 4711\u{85}\u{85}";
    let heading = "BIN\tPART\tQUANTITY\tPICKED\u{85}";
    [&page_format[..], &bold, &ebcdic(title), &underline, &ebcdic(heading), &plain, &ebcdic(&rows), &[0x0c]].concat()
}

//! The printer's end of TN5250E (RFC 4777).

use std::collections::BTreeMap;

use super::printer::{Event, Kind, Printer, Step};
use super::telnet::{self, IS, Item, Options, SEND, TERMINAL_TYPE};
use crate::model::codepage::{Ebcdic, Encoding};

const NEW_ENVIRON: u8 = 39;
const VALUE: u8 = 1;
const ESCAPE: u8 = 2;
const USERVAR: u8 = 3;

const LAST_OF_CHAIN: u8 = 0x08;
const PRINT: u8 = 1;
const CLEAR_BUFFERS: u8 = 2;
const PRINT_COMPLETE: [u8; 10] = [0x00, 0x0a, 0x12, 0xa0, 0x01, 0x02, 0x04, 0x00, 0x00, 0x01];

const REFUSALS: [(&str, &str); 19] = [
    ("2702", "it has no description of the device"),
    ("2703", "it has no description of the controller"),
    ("2777", "the device's description is damaged"),
    ("8901", "the device is not varied on"),
    ("8902", "the device is not available; another session may have it"),
    ("8903", "the device is not valid for this session"),
    ("8906", "the session could not be started"),
    ("8907", "the session failed"),
    ("8910", "the controller is not valid for this session"),
    ("8916", "no matching device was found"),
    ("8917", "we are not authorized to the device"),
    ("8918", "the job was cancelled"),
    ("8921", "there was a communications error"),
    ("8925", "it could not create the device"),
    ("8928", "it could not change the device"),
    ("8929", "it could not vary the device on or off"),
    ("8930", "the message queue does not exist"),
    ("8935", "it rejected the session"),
    ("8940", "automatic configuration failed or is not allowed"),
];

pub struct Tn5250 {
    double_byte: bool,
    variables: BTreeMap<String, String>,
    options: Options,
    started: bool,
}

impl Tn5250 {
    /// `transform` is the printer model for the host print transform. `more` variables go before our own.
    pub fn new(
        device: &str,
        encoding: Option<Encoding>,
        transform: Option<&str>,
        more: &BTreeMap<String, String>,
    ) -> Self {
        let language = encoding.and_then(Encoding::ebcdic).and_then(|page| match page.number() {
            930 | 939 | 1390 | 1399 => Some("2424J0"),
            933 => Some("2424K0"),
            935 => Some("2424S0"),
            937 => Some("2424C0"),
            _ => None,
        });
        let usual = [
            ("DEVNAME", Some(device).filter(|device| !device.is_empty())),
            ("IBMMSGQNAME", Some("QSYSOPR")),
            ("IBMMSGQLIB", Some("*LIBL")),
            ("IBMFONT", language.is_none().then_some("11")),
            ("IBMIGCFEAT", language),
            ("IBMTRANSFORM", Some(if transform.is_some() { "1" } else { "0" })),
            ("IBMMFRTYPMDL", transform),
        ];
        let variables = usual
            .into_iter()
            .filter_map(|(name, value)| Some((name.to_owned(), value?.to_owned())))
            .chain(more.clone())
            .collect();
        Self { double_byte: language.is_some(), variables, options: Options::default(), started: false }
    }

    fn environment(&self) -> Vec<u8> {
        let quoted = |text: &str| -> Vec<u8> {
            text.bytes().flat_map(|byte| (byte <= USERVAR).then_some(ESCAPE).into_iter().chain([byte])).collect()
        };
        self.variables
            .iter()
            .flat_map(|(name, value)| [vec![USERVAR], quoted(name), vec![VALUE], quoted(value)].concat())
            .collect()
    }

    fn record(&mut self, record: &[u8]) -> Result<Step, String> {
        let unreadable = || "the host sent a record that is not a 5250 printer's".to_owned();
        let [_, _, 0x12, 0xa0, flow, _, length, flags, _, operation, ..] = *record else { return Err(unreadable()) };
        let bytes = record.get(6 + usize::from(length)..).ok_or_else(unreadable)?;
        if flow & 0x80 != 0 && (!self.started || operation != PRINT) {
            let text = |range| {
                Encoding::Ebcdic(Ebcdic::us())
                    .text(bytes.get(range).unwrap_or_default())
                    .trim_matches([' ', '\0'])
                    .to_owned()
            };
            let code = text(5..9);
            if !["I901", "I902", "I906"].contains(&code.as_str()) {
                let reason = REFUSALS
                    .iter()
                    .find(|known| known.0 == code)
                    .map_or("see the message queue QSYSOPR", |known| known.1);
                return Err(format!("the host refused the printer: {reason} ({code})"));
            }
            self.started = true;
            return Ok(Step { event: Some(Event::Ready(text(17..27))), ..Step::default() });
        }
        let event = match (operation, bytes) {
            (PRINT, [] | [0]) => Some(Event::EndOfJob),
            (PRINT, _) => {
                Some(Event::Data { kind: Kind::Scs, bytes: bytes.to_vec(), ends_chain: flags & LAST_OF_CHAIN != 0 })
            }
            (CLEAR_BUFFERS, _) => Some(Event::Cancelled),
            _ => None,
        };
        Ok(Step { event, answer: telnet::record(&PRINT_COMPLETE), refusal: Vec::new() })
    }
}

impl Printer for Tn5250 {
    fn receive(&mut self, item: Item) -> Result<Step, String> {
        let mut answer = Vec::new();
        match item {
            Item::Record(record) => return self.record(&record),
            Item::Negotiation(verb, option) => self.options.negotiate(verb, option, Some(NEW_ENVIRON), &mut answer),
            Item::Subnegotiation(bytes) => match bytes[..] {
                [NEW_ENVIRON, SEND, ..] => answer = telnet::subnegotiation(&[&[NEW_ENVIRON, IS], &self.environment()]),
                [TERMINAL_TYPE, SEND] => {
                    answer = telnet::subnegotiation(&[
                        &[TERMINAL_TYPE, IS],
                        if self.double_byte { b"IBM-5553-B01" } else { b"IBM-3812-1" },
                    ]);
                }
                _ => {}
            },
            Item::Command(_) => {}
        }
        Ok(Step { answer, ..Step::default() })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::protocol::tn3270::tests::talk;

    fn printer(encoding: &str) -> Tn5250 {
        Tn5250::new("P1", encoding.parse().ok(), None, &BTreeMap::new())
    }

    #[test]
    fn a_double_byte_printer_says_so() {
        let (_, sent) = talk(&mut printer("cp933"), "FFFA1801FFF0 FFFA2701FFF0").unwrap();
        let sent = String::from_utf8_lossy(&sent.parse::<crate::model::units::Hex>().unwrap().0).into_owned();
        assert!(
            ["IBM-5553-B01", "\x03DEVNAME\x01P1", "IBMIGCFEAT\x012424K0", "IBMTRANSFORM\x010"]
                .iter()
                .all(|part| sent.contains(part)),
            "{sent:?}"
        );
    }

    #[test]
    fn the_start_up_record_gives_the_device_or_the_refusal() {
        let start =
            |code| format!("0026 12A0 9000 05 6006 00 20 C0003D0000 {code} E2E8E24040404040 D7F14040404040404040 FFEF");
        assert_eq!(
            talk(&mut printer("cp037"), &start("C9F9F0F2")),
            Ok((vec![Event::Ready("P1".into())], String::new()))
        );
        assert_eq!(
            talk(&mut printer("cp037"), &start("F8F9F2F5")).unwrap_err(),
            "the host refused the printer: it could not create the device (8925)"
        );
    }

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn nothing_that_a_host_sends_panics(host in "(000012A0([09]0|0[0-9A]|[0-9A-F]{2}){0,30}FFEF){0,3}") {
            drop(talk(&mut printer("cp037"), &host));
        }
    }
}

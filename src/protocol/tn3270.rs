//! The printer's end of TN3270E (RFC 2355), and of TN3287 (RFC 1646) for hosts that do not offer it.

use super::printer::{Event, Kind, Printer, Step};
use super::telnet::{self, ABORT_OUTPUT, IS, Item, Options, SEND, TERMINAL_TYPE};
use crate::decode::lu3::{Command, structured_fields};
use crate::model::codepage::{Ebcdic, Encoding};

const TN3270E: u8 = 40;
const DEVICE: &[u8] = b"IBM-3287-1";

const ASSOCIATE: u8 = 0;
const CONNECT: u8 = 1;
const DEVICE_TYPE: u8 = 2;
const FUNCTIONS: u8 = 3;
const E_IS: u8 = 4;
const REASON: u8 = 5;
const REJECT: u8 = 6;
const REQUEST: u8 = 7;
const E_SEND: u8 = 8;
/// BIND-IMAGE, DATA-STREAM-CTL, RESPONSES and SCS-CTL-CODES.
const OUR_FUNCTIONS: [u8; 4] = [0, 1, 2, 3];

const DATA_3270: u8 = 0;
const SCS_DATA: u8 = 1;
const RESPONSE: u8 = 2;
const BIND_IMAGE: u8 = 3;
const UNBIND: u8 = 4;
const PRINT_EOJ: u8 = 8;
const ALWAYS_RESPONSE: u8 = 2;

const REJECTIONS: [&str; 8] = [
    "the device is a terminal's partner printer; set associate = true and name the terminal (CONN-PARTNER)",
    "the device is in use (DEVICE-IN-USE)",
    "that terminal has no partner printer (INV-ASSOCIATE)",
    "it knows no such device or pool (INV-NAME)",
    "it does not support 3287 printers (INV-DEVICE-TYPE)",
    "that name is not a printer's (TYPE-NAME-ERROR)",
    "it gave no reason (UNKNOWN-ERROR)",
    "it does not support this kind of request (UNSUPPORTED-REQ)",
];

pub struct Tn3270 {
    /// A device, a pool or a terminal; empty for any printer.
    name: String,
    associate: bool,
    extended: bool,
    options: Options,
    ready: bool,
    sequence: u16,
}

enum Status {
    Done,
    NotReady,
    Rejected,
}

impl Tn3270 {
    pub fn new(name: &str, associate: bool, extended: bool) -> Self {
        Self { name: name.to_owned(), associate, extended, options: Options::default(), ready: false, sequence: 0 }
    }

    fn become_ready(&mut self) -> Option<Event> {
        (!std::mem::replace(&mut self.ready, true)).then(|| Event::Ready(self.name.clone()))
    }

    fn subnegotiation(&mut self, bytes: &[u8]) -> Result<Step, String> {
        let name = |verb: u8| if self.name.is_empty() { Vec::new() } else { [&[verb], self.name.as_bytes()].concat() };
        let mut event = None;
        let answer = match *bytes {
            [TERMINAL_TYPE, SEND] if self.associate => {
                return Err("the host does not offer TN3270E, which associate needs".into());
            }
            [TERMINAL_TYPE, SEND] => telnet::subnegotiation(&[&[TERMINAL_TYPE, IS], DEVICE, &name(b'@')]),
            [TN3270E, E_SEND, DEVICE_TYPE] => telnet::subnegotiation(&[
                &[TN3270E, DEVICE_TYPE, REQUEST],
                DEVICE,
                &name(if self.associate { ASSOCIATE } else { CONNECT }),
            ]),
            [TN3270E, DEVICE_TYPE, E_IS, ref rest @ ..] => {
                if let Some(device) = rest.split(|&byte| byte == CONNECT).nth(1) {
                    self.name = String::from_utf8_lossy(device).into_owned();
                }
                telnet::subnegotiation(&[&[TN3270E, FUNCTIONS, REQUEST], &OUR_FUNCTIONS])
            }
            [TN3270E, DEVICE_TYPE, REJECT, ref rest @ ..] => {
                let reason = if let [REASON, code] = rest { REJECTIONS.get(usize::from(*code)) } else { None };
                return Err(format!("the host refused the printer: {}", reason.unwrap_or(&REJECTIONS[6])));
            }
            [TN3270E, FUNCTIONS, verb @ (REQUEST | E_IS), ref functions @ ..] => {
                let common: Vec<u8> =
                    functions.iter().copied().filter(|function| OUR_FUNCTIONS.contains(function)).collect();
                let agreed = verb == E_IS || common == functions;
                event = agreed.then(|| self.become_ready()).flatten();
                let reply = if agreed { E_IS } else { REQUEST };
                if verb == REQUEST {
                    telnet::subnegotiation(&[&[TN3270E, FUNCTIONS, reply], &common])
                } else {
                    Vec::new()
                }
            }
            _ => Vec::new(),
        };
        Ok(Step { event, answer, ..Step::default() })
    }

    fn record(&mut self, record: &[u8]) -> Step {
        let extended = self.options.we_do(TN3270E);
        let (header, bytes) = match (extended, record) {
            (true, _) => match record.split_first_chunk::<5>() {
                Some((header, bytes)) => (*header, bytes),
                None => return Step::default(),
            },
            // Without headers, a zero byte marks SCS, and every record is answered.
            (false, [0, scs @ ..]) => ([SCS_DATA, 0, ALWAYS_RESPONSE, 0, 0], scs),
            (false, _) => ([DATA_3270, 0, ALWAYS_RESPONSE, 0, 0], record),
        };
        let [kind, _, wanted, high, low] = header;
        let status = |status| match (status, extended) {
            _ if wanted == 0 || !matches!(kind, DATA_3270 | SCS_DATA | BIND_IMAGE | UNBIND) => Vec::new(),
            (Status::Done, true) if wanted != ALWAYS_RESPONSE => Vec::new(),
            (Status::Done, true) => telnet::record(&[RESPONSE, 0, 0, high, low, 0]),
            (Status::Rejected, true) => telnet::record(&[RESPONSE, 0, 1, high, low, 0]),
            (Status::NotReady, true) => telnet::record(&[RESPONSE, 0, 1, high, low, 1]),
            (Status::Done, false) => telnet::record(&[0x01, 0x6c, 0xd9, 0x02, 0x00]),
            (Status::Rejected, false) => telnet::record(&[0x01, 0x6c, 0xd9, 0x04, 0x20]),
            (Status::NotReady, false) => telnet::record(&[0x01, 0x6c, 0xd9, 0x04, 0x10]),
        };
        let mut step = Step { event: None, answer: status(Status::Done), refusal: status(Status::NotReady) };
        let data = |kind| Some(Event::Data { kind, bytes: bytes.to_vec(), ends_chain: true });
        step.event = match (kind, bytes.first().map(|&code| Command::of(code))) {
            (SCS_DATA, _) => data(Kind::Scs),
            (DATA_3270, Some(None)) => return Step { answer: status(Status::Rejected), ..Step::default() },
            (DATA_3270, Some(Some(Command::StructuredFields))) => {
                for reply in structured_fields(&bytes[1..]).filter_map(query_reply) {
                    let header = [&[DATA_3270, 0, 0][..], &self.sequence.to_be_bytes()].concat();
                    step.answer.extend(telnet::record(&[if extended { &header[..] } else { &[] }, &reply].concat()));
                    self.sequence = (self.sequence + 1) & 0x7fff;
                }
                structured_fields(&bytes[1..])
                    .any(|field| field.first() != Some(&0x01))
                    .then(|| data(Kind::Lu3))
                    .flatten()
            }
            (DATA_3270, Some(_)) => data(Kind::Lu3),
            (BIND_IMAGE, _) => {
                let application = bytes.get(27).and_then(|&length| bytes.get(28..28 + usize::from(length)));
                Some(Event::Bound(Encoding::Ebcdic(Ebcdic::us()).text(application.unwrap_or_default())))
            }
            (UNBIND, _) => Some(Event::Unbound { orderly: matches!(bytes, [] | [1 | 2, ..]) }),
            (PRINT_EOJ, _) => Some(Event::EndOfJob),
            _ => None,
        };
        step
    }
}

/// The answer to a read partition field that is a query or a query list.
fn query_reply(field: &[u8]) -> Option<Vec<u8>> {
    const REPLIES: [(u8, &[u8]); 4] = [
        // Summary.
        (0x80, &[0x80, 0x81, 0x87, 0xa6]),
        // Usable area: hard copy with 14-bit addresses, 132 by 66 cells of a tenth by a sixth of an inch.
        (0x81, &[0x11, 0x00, 0, 132, 0, 66, 0x00, 0, 1, 0, 100, 0, 1, 0, 72, 10, 12, 0x22, 0x08]),
        // Highlighting: none, underscore and intensify.
        (0x87, &[3, 0x00, 0xf0, 0xf4, 0xf4, 0xf8, 0xf8]),
        // Implicit partition: a printer's default and alternate buffer sizes.
        (0xa6, &[0, 0, 11, 0x03, 0, 0, 0, 0x07, 0x80, 0, 0, 0x22, 0x08]),
    ];
    let listed = match field {
        [0x01, 0xff, 0x03, 0x00, listed @ ..] => Some(listed),
        [0x01, 0xff, 0x02 | 0x03, ..] => None,
        _ => return None,
    };
    let mut replies: Vec<_> =
        REPLIES.into_iter().filter(|(code, _)| listed.is_none_or(|listed| listed.contains(code))).collect();
    replies.extend(replies.is_empty().then_some((0xff, &[][..])));
    let fields = replies.into_iter().flat_map(|(code, body)| [&[0, body.len() as u8 + 4, 0x81, code], body].concat());
    Some([0x88].into_iter().chain(fields).collect())
}

impl Printer for Tn3270 {
    fn receive(&mut self, item: Item) -> Result<Step, String> {
        let mut step = Step::default();
        match item {
            Item::Negotiation(verb, option) => {
                self.options.negotiate(verb, option, self.extended.then_some(TN3270E), &mut step.answer);
                step.event = (self.options.sends_records() && !self.options.we_do(TN3270E))
                    .then(|| self.become_ready())
                    .flatten();
            }
            Item::Subnegotiation(bytes) => return self.subnegotiation(&bytes),
            Item::Record(record) => return Ok(self.record(&record)),
            Item::Command(ABORT_OUTPUT) if !self.options.we_do(TN3270E) => step.event = Some(Event::EndOfJob),
            Item::Command(_) => {}
        }
        Ok(step)
    }
}

#[cfg(test)]
pub mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::units::Hex;

    /// The events for what the host sends, and all that is sent back; both sides are in hexadecimal.
    pub fn talk(printer: &mut dyn Printer, host: &str) -> Result<(Vec<Event>, String), String> {
        let steps = telnet::tests::items(&host.parse::<Hex>()?.0, 3).into_iter().map(|item| printer.receive(item));
        let (events, answers): (Vec<_>, Vec<_>) =
            steps.collect::<Result<Vec<_>, _>>()?.into_iter().map(|step| (step.event, step.answer)).unzip();
        Ok((events.into_iter().flatten().collect(), Hex(answers.concat()).to_string()))
    }

    const TYPE: &str = "49424D2D333238372D31";

    #[test]
    fn a_device_a_partner_or_any_printer_is_asked_for() {
        for (name, associate, asked) in [("P", false, "0150"), ("P", true, "0050"), ("", false, "")] {
            let (_, sent) = talk(&mut Tn3270::new(name, associate, true), "FFFD28 FFFA 280802 FFF0").unwrap();
            assert_eq!(sent, format!("FFFB28FFFA280207{TYPE}{asked}FFF0"));
        }
    }

    #[test]
    fn a_session_follows_rfc_2355() {
        let printer = &mut Tn3270::new("POOL", false, true);
        talk(printer, &format!("FFFD28 FFFA 280204 {TYPE} 01 5031 FFF0")).unwrap();
        assert_eq!(talk(printer, "FFFA 280307 0204 FFF0"), Ok((vec![], "FFFA28030702FFF0".into())));
        assert_eq!(
            talk(printer, "FFFA 280307 02 FFF0"),
            Ok((vec![Event::Ready("P1".into())], "FFFA28030402FFF0".into()))
        );
        let scs = Event::Data { kind: Kind::Scs, bytes: vec![0xc1], ends_chain: true };
        assert_eq!(
            talk(printer, "01 00 02 00FFFF C1 FFEF 0800020000 FFEF"),
            Ok((vec![scs, Event::EndOfJob], "02000000FFFF00FFEF".into()))
        );
        assert_eq!(talk(printer, "00 00 01 0001 F2 FFEF"), Ok((vec![], "020001000100FFEF".into())));
        assert_eq!(
            talk(printer, "00 00 00 0002 F3 0007 01FFFF 03 00 99 FFEF"),
            Ok((vec![], "000000000088000481FFFFFFEF".into()))
        );
        assert!(
            talk(printer, "00 00 00 0003 F3 0005 01FFFF 02 FFEF")
                .unwrap()
                .1
                .starts_with("00000000018800088180808187A6")
        );
        assert!(talk(printer, "FFFA 280206 0501 FFF0").unwrap_err().contains("the device is in use"));
    }

    #[test]
    fn a_plain_session_follows_rfc_1646() {
        let printer = &mut Tn3270::new("P", false, false);
        let (events, sent) = talk(printer, "FFFD28 FFFD18 FFFA1801FFF0 FFFB19 FFFB00 00C1FFEF FFF5").unwrap();
        assert_eq!(sent, format!("FFFC28FFFB18FFFA1800{TYPE}4050FFF0FFFD19FFFD00016CD90200FFEF"));
        assert_eq!(
            events,
            [
                Event::Ready("P".into()),
                Event::Data { kind: Kind::Scs, bytes: vec![0xc1], ends_chain: true },
                Event::EndOfJob
            ]
        );
    }

    proptest! {
        #![proptest_config(crate::seeded(512))]

        #[test]
        fn nothing_that_a_host_sends_panics(host in "(FFFD28)?(FFFA28|FFF0|FFEF|F3|0[0-8]|[0-9A-F]{2}){0,40}") {
            drop(talk(&mut Tn3270::new("P", false, true), &host));
        }
    }
}

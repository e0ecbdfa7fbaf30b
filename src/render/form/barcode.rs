//! Bar codes as rows of modules. The quiet zone around them is the form's to leave.

use barcoders::sym::{code39::Code39, code128::Code128, ean8::EAN8, ean13::EAN13, tf::TF};
use datamatrix::{DataMatrix, SymbolList};
use qrcode::bits::Bits;
use qrcode::{EcLevel, QrCode, Version};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Symbology {
    Code39,
    Code128,
    Itf,
    Ean13,
    Ean8,
    Upca,
    Qr,
    Datamatrix,
}

serde_plain::derive_display_from_serialize!(Symbology);

pub struct Symbol {
    pub width: usize,
    /// Row after row; a linear code has one.
    pub dark: Vec<bool>,
}

/// Code set C for digits in pairs, and otherwise B. `barcoders` takes a letter for each.
fn code_128(text: &str) -> Option<Vec<u8>> {
    let is_pairs = text.len().is_multiple_of(2) && text.bytes().all(|byte| byte.is_ascii_digit());
    let is_plain = text.bytes().all(|byte| matches!(byte, b' '..=b'~'));
    Code128::new(format!("{}{text}", if is_pairs { 'Ć' } else { 'Ɓ' }))
        .ok()
        .filter(|_| is_plain)
        .map(|code| code.encode())
}

/// Without ECI 26, a reader takes what is not ASCII for Latin-1, or guesses.
fn qr(text: &str) -> Option<QrCode> {
    let marked = |version| {
        let mut bits = Bits::new(Version::Normal(version));
        bits.push_eci_designator(26)
            .and_then(|()| bits.push_byte_data(text.as_bytes()))
            .and_then(|()| bits.push_terminator(EcLevel::M))
            .ok()?;
        QrCode::with_bits(bits, EcLevel::M).ok()
    };
    if text.is_ascii() { QrCode::new(text).ok() } else { (1..=40).find_map(marked) }
}

/// `digits` with their check digit, which they may have already. It then has to be right.
fn checked(digits: &str, length: usize) -> Option<&str> {
    let data = digits
        .get(..length - 1)
        .filter(|_| digits.len() <= length && digits.bytes().all(|byte| byte.is_ascii_digit()))?;
    let sum: u32 = data
        .bytes()
        .rev()
        .zip([3, 1].into_iter().cycle())
        .map(|(digit, weight)| u32::from(digit - b'0') * weight)
        .sum();
    digits[length - 1..].bytes().all(|digit| (sum + u32::from(digit - b'0')).is_multiple_of(10)).then_some(data)
}

impl Symbology {
    pub fn is_linear(self) -> bool {
        !matches!(self, Self::Qr | Self::Datamatrix)
    }

    /// The error says what it takes, and not what it was given, which is the reader's.
    pub fn encode(self, text: &str) -> Result<Symbol, &'static str> {
        let linear = |modules: Option<Vec<u8>>| {
            modules.map(|modules| Symbol {
                width: modules.len(),
                dark: modules.iter().map(|&module| module == 1).collect(),
            })
        };
        let ean_13 = |digits: &str| linear(checked(digits, 13).and_then(|data| Some(EAN13::new(data).ok()?.encode())));
        match self {
            Self::Code39 => {
                linear(Code39::new(text).ok().map(|code| code.encode())).ok_or("capitals, digits, blanks and -.$/+%")
            }
            Self::Code128 => linear(code_128(text)).ok_or("printable ASCII"),
            Self::Itf => {
                let even = format!("{}{text}", "0".repeat(text.len() % 2));
                linear(TF::interleaved(even).ok().map(|code| code.encode())).ok_or("digits")
            }
            Self::Ean13 => ean_13(text).ok_or("12 digits, or 13 with a right check digit"),
            Self::Upca => ean_13(&format!("0{text}")).ok_or("11 digits, or 12 with a right check digit"),
            Self::Ean8 => linear(checked(text, 8).and_then(|data| Some(EAN8::new(data).ok()?.encode())))
                .ok_or("7 digits, or 8 with a right check digit"),
            Self::Qr => {
                let code = qr(text).ok_or("at most 2,330 bytes")?;
                Ok(Symbol {
                    width: code.width(),
                    dark: code.to_colors().into_iter().map(|module| module == qrcode::Color::Dark).collect(),
                })
            }
            Self::Datamatrix => {
                let code = DataMatrix::encode_str(text, SymbolList::default().enforce_square())
                    .map_err(|_| "at most 1,555 bytes")?
                    .bitmap();
                Ok(Symbol { width: code.width(), dark: code.bits().to_vec() })
            }
        }
    }
}

impl Symbol {
    /// The runs of dark modules, each left, top, width and height.
    pub fn bars(&self, module: f32, row_height: f32) -> Vec<[f32; 4]> {
        let mut bars = Vec::new();
        for (row, modules) in self.dark.chunks(self.width).enumerate() {
            let mut column = 0;
            for run in modules.chunk_by(|a, b| a == b) {
                bars.extend(run[0].then_some([
                    column as f32 * module,
                    row as f32 * row_height,
                    run.len() as f32 * module,
                    row_height,
                ]));
                column += run.len();
            }
        }
        bars
    }
}

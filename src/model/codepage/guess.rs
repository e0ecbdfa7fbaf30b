//! Telling a character set from a sample of text.

use super::{Ebcdic, Encoding};

/// The likeliest encoding of `sample`, which is the start of a text or, if `whole`, all of it.
pub fn guess(sample: &[u8], whole: bool) -> Encoding {
    if let Some((encoding, _)) = encoding_rs::Encoding::for_bom(sample) {
        return Encoding::Web(encoding);
    }
    if let Some(encoding) = unmarked_utf_16(sample) {
        return encoding;
    }
    if sample.is_ascii() && !is_blank_ebcdic(sample) {
        let escapes_to_kanji = memchr::memmem::find(sample, b"\x1b$B").is_some();
        return match (escapes_to_kanji, whole) {
            (true, _) => Encoding::Web(encoding_rs::ISO_2022_JP),
            (false, true) => Encoding::UTF_8,
            (false, false) => Encoding::Ascii,
        };
    }
    // One stray byte does not make UTF-8 something else; decoding names its place.
    let (mut sound, mut stray) = (0, 0);
    for chunk in sample.utf8_chunks() {
        sound += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        stray += usize::from(!chunk.invalid().is_empty());
    }
    if sound > 0 && (stray <= usize::from(!whole) || sound >= 3 * stray) {
        Encoding::UTF_8
    } else if is_ebcdic(sample) {
        guess_ebcdic(sample)
    } else if is_shift_jis(sample, whole) {
        Encoding::Web(encoding_rs::SHIFT_JIS)
    } else if is_another_script(sample) {
        let mut detector = chardetng::EncodingDetector::new(chardetng::Iso2022JpDetection::Deny);
        detector.feed(sample, whole);
        Encoding::Web(detector.guess(None, chardetng::Utf8Detection::Deny))
    } else {
        western(sample)
    }
}

/// What lies between a shift-out and a shift-in and could be double-byte EBCDIC.
pub fn double_byte_runs(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    let shifted = memchr::memchr_iter(0x0e, bytes).map(|at| &bytes[at + 1..]);
    let runs = shifted.filter_map(|rest| {
        rest.iter().position(|&byte| byte < 0x40).filter(|&end| rest[end] == 0x0f).map(|end| &rest[..end])
    });
    runs.filter(|run| !run.is_empty() && run.len().is_multiple_of(2))
}

/// EBCDIC pages share their letters and digits, so all are taken for code page 37, unless kana show Japanese.
pub fn guess_ebcdic(sample: &[u8]) -> Encoding {
    let (mut kana, mut all) = (0, 0);
    for pair in double_byte_runs(sample).flat_map(|run| run.chunks(2)) {
        kana += usize::from(matches!(pair, [0x43 | 0x44, 0x81..=0xdf]));
        all += 1;
    }
    Encoding::Ebcdic(Ebcdic::find(1399).filter(|_| kana * 20 > all).unwrap_or(Ebcdic::us()))
}

/// A short name from a sender, such as a job name: UTF-8, Shift-JIS or Latin-1.
pub fn guess_name(bytes: &[u8]) -> String {
    match str::from_utf8(bytes) {
        Ok(text) => text.to_owned(),
        Err(_) if is_shift_jis(bytes, true) => Encoding::Web(encoding_rs::SHIFT_JIS).text(bytes),
        Err(_) => encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned(),
    }
}

/// Western text in UTF-16 has a zero beside nearly every byte.
fn unmarked_utf_16(sample: &[u8]) -> Option<Encoding> {
    let (pairs, _) = sample.as_chunks::<2>();
    let is_text = |byte: u8| matches!(byte, b' '..=b'~' | b'\t'..=b'\r');
    let mostly = |low: usize| {
        pairs.len() >= 8
            && pairs.iter().filter(|pair| is_text(pair[low]) && pair[1 - low] == 0).count() * 10 > pairs.len() * 9
    };
    [Encoding::UTF_16LE, Encoding::UTF_16BE].into_iter().enumerate().find(|(low, _)| mostly(*low)).map(|found| found.1)
}

fn is_blank_ebcdic(sample: &[u8]) -> bool {
    sample.len() >= 80
        && !sample.contains(&b' ')
        && sample.iter().filter(|&&byte| byte == 0x40).count() * 10 > sample.len() * 9
}

fn is_ebcdic(sample: &[u8]) -> bool {
    let (mut ascii, mut ebcdic) = (0usize, 0usize);
    for &byte in sample {
        match byte {
            // Blanks and line ends say more than letters, which accented ASCII text has too.
            0x40 | 0x15 => ebcdic += 2,
            b' ' | b'\n' => ascii += 2,
            // EBCDIC's commonest punctuation.
            b'K' | b'k' | b'a' | b'z' | b'm' => {}
            _ if byte.is_ascii_alphanumeric() => ascii += 1,
            _ if Ebcdic::us().single(byte).is_ascii_alphanumeric() => ebcdic += 1,
            _ => {}
        }
    }
    // Double-byte text between shifts looks like anything, but ASCII text has blanks or line ends.
    let shifts = sample.contains(&0x0e) && sample.contains(&0x0f) && !sample.contains(&b' ');
    let japanese_lines = sample.contains(&b'\n') && is_shift_jis(sample, false);
    let spaced_as_ascii =
        memchr::memchr2(b' ', b'\n', sample).is_some() && memchr::memchr2(0x40, 0x15, sample).is_none();
    shifts || ebcdic > ascii && !japanese_lines && !spaced_as_ascii
}

fn has_box_lines(sample: &[u8]) -> bool {
    sample.windows(4).any(|run| run == [0xc4; 4] || run == [0xcd; 4])
}

/// Western text has a letter beyond ASCII here and there; other scripts have whole words of them.
fn is_another_script(sample: &[u8]) -> bool {
    let runs = || sample.split(u8::is_ascii).map(<[u8]>::len);
    !has_box_lines(sample) && runs().filter(|&length| length >= 4).sum::<usize>() * 2 > runs().sum::<usize>().max(12)
}

/// Many Western words are valid Shift-JIS by chance, but not as runs of kana and common kanji.
fn is_shift_jis(sample: &[u8], whole: bool) -> bool {
    let decode = |bytes| encoding_rs::SHIFT_JIS.decode_without_bom_handling_and_without_replacement(bytes);
    let Some(text) = decode(sample).or_else(|| decode(&sample[..sample.len().saturating_sub(1)]).filter(|_| !whole))
    else {
        return false;
    };
    let (mut in_runs, mut all) = (0, 0);
    for run in text.split(|c: char| c.is_ascii()).filter(|run| !run.is_empty()) {
        let (bytes, _, _) = encoding_rs::SHIFT_JIS.encode(run);
        let length = run.chars().count();
        let common = bytes.len() == 2 * length && bytes.iter().step_by(2).any(|lead| (0x81..=0x98).contains(lead));
        let half_width = bytes.len() == length && length >= 3 && bytes.iter().any(|byte| (0xa6..=0xbf).contains(byte));
        let rule = length >= 3 && bytes.windows(2).filter(|pair| pair[0] == pair[1]).count() * 2 > length;
        all += length;
        if length >= 2 && (common || half_width || length >= 5) && !rule {
            in_runs += length;
        }
    }
    in_runs * 2 > all && !has_box_lines(sample)
}

/// DOS keeps its accented letters where Windows has punctuation, and its box lines where Windows has letters.
fn western(sample: &[u8]) -> Encoding {
    let (mut dos, mut windows, mut only_850) = (0, 0, false);
    for window in sample.windows(3) {
        let in_word = window[0].is_ascii_alphabetic() && window[2].is_ascii_alphabetic();
        match window[1] {
            0xc4 | 0xcd if window[0] == window[1] && window[2] == window[1] => dos += 1,
            0x81 | 0x8d | 0x8f | 0x90 | 0x9d => dos += 2,
            0x82..=0x89 | 0x8b | 0x94 | 0x99 | 0xa1..=0xa5 if in_word => dos += 1,
            0xe1 => {}
            0xc0..=0xff if in_word => windows += 1,
            _ => {}
        }
        only_850 |= in_word && matches!(window[1], 0x9b | 0x9d | 0xb5..=0xb7 | 0xc6 | 0xc7 | 0xd2..=0xd8 | 0xe0..=0xed);
    }
    match (dos > windows, only_850) {
        (true, true) => Encoding::Dos850,
        (true, false) => Encoding::Dos437,
        (false, _) => Encoding::WINDOWS_1252,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_reads_back_in_the_set_that_is_guessed() {
        for (name, text) in [
            ("utf-8", "Łódź 12 €\n"),
            ("windows-1252", "BRANCH: ZÜRICH\nGröße, Région, Bob’s 5 €\n"),
            ("windows-1252", "ÅÄÖ åäö\n"),
            ("cp437", "╔════════╗\n║ Zürich ║\n"),
            ("cp437", "┌────┐\n│ ab │\n└────┘\n"),
            ("gbk", "银行对账单 账户余额 合计金额\n"),
            ("windows-1251", "Выписка по счету, итого рублей\n"),
            ("cp850", "Zürich København Müller\n"),
            ("shift_jis", "請求書 番号 12\n合計 ｶﾌﾞｼｷｶﾞｲｼｬ\n"),
            ("cp037", "HELLO"),
            ("cp037", "Total due: 1,250.00 -----------------"),
        ] {
            let bytes = name.parse::<Encoding>().unwrap().encode(text).unwrap();
            assert_eq!(guess(&bytes, true).text(&bytes), text, "{name}");
        }
    }

    #[test]
    fn names_are_read_as_latin_1_or_shift_jis() {
        for name in ["Übersicht", "Région", "été", "Größe", "ÆØÅ"] {
            assert_eq!(guess_name(&Encoding::WINDOWS_1252.encode(name).unwrap()), name);
        }
        for name in ["請求書", "給与明細.txt", "テスト"] {
            assert_eq!(guess_name(&encoding_rs::SHIFT_JIS.encode(name).0), name);
        }
    }
}

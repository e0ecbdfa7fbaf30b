//! Giving a TrueType subset the table from characters to glyphs, which subsetting drops and a simple font needs.

const HEADER: usize = 12;
const RECORD: usize = 16;

/// Format 4, for Windows and Unicode: one segment with a list of glyphs, and the one that must end them.
fn table(first: u16, glyphs: &[u16]) -> Vec<u8> {
    let count = glyphs.len() as u16;
    let (directory, header) = ([0, 1, 3, 1, 0, 12], [4, 32 + 2 * count, 0, 4, 4, 1, 0]);
    let (ends, starts, deltas, offsets) = ([first + count - 1, 0xffff, 0], [first, 0xffff], [0, 1], [4, 0]);
    [&directory[..], &header, &ends, &starts, &deltas, &offsets, glyphs]
        .concat()
        .into_iter()
        .flat_map(u16::to_be_bytes)
        .collect()
}

/// `glyphs` are those of the characters from `first` on.
pub fn with_character_map(font: &[u8], first: u16, glyphs: &[u16]) -> Vec<u8> {
    let count = u16::from_be_bytes([font[4], font[5]]);
    let (records, tables) = font[HEADER..].split_at(RECORD * usize::from(count));
    let (mut table, mut tables) = (table(first, glyphs), tables.to_vec());
    let length = table.len();
    [&mut table, &mut tables].into_iter().for_each(|bytes| bytes.resize(bytes.len().next_multiple_of(4), 0));
    let words = |bytes: &[u8]| bytes.as_chunks().0.iter().map(|&word| u32::from_be_bytes(word)).collect::<Vec<_>>();
    // Each is a tag, a checksum, an offset and a length.
    let mut all: Vec<[u32; 4]> = words(records)
        .as_chunks()
        .0
        .iter()
        .map(|&[tag, sum, at, length]| [tag, sum, at + RECORD as u32, length])
        .collect();
    let (sum, at) =
        (words(&table).into_iter().fold(0, u32::wrapping_add), HEADER + records.len() + RECORD + tables.len());
    all.push([u32::from_be_bytes(*b"cmap"), sum, at as u32, length as u32]);
    all.sort();
    let (count, power) = (count + 1, (count + 1).ilog2() as u16);
    let header = [count, 16 << power, power, 16 * count - (16 << power)].map(u16::to_be_bytes).concat();
    [&font[..4], &header, &all.concat().into_iter().flat_map(u32::to_be_bytes).collect::<Vec<_>>(), &tables, &table]
        .concat()
}

#[cfg(test)]
mod tests {
    use skrifa::{FontRef, GlyphId, MetadataProvider};

    #[test]
    fn another_reader_finds_the_glyphs() {
        let subset =
            subsetter::subset(dejavu::sans_mono::regular(), 0, &subsetter::GlyphRemapper::new_from_glyphs(&[36, 37]))
                .unwrap();
        let mapped = super::with_character_map(&subset, b'A'.into(), &[2, 1]);
        let font = FontRef::new(&mapped).unwrap();
        assert_eq!(
            ['A', 'B', 'C'].map(|c| font.charmap().map(c)),
            [Some(GlyphId::new(2)), Some(GlyphId::new(1)), None]
        );
        assert!(font.outline_glyphs().get(GlyphId::new(2)).is_some());
    }
}

//! Telling a cell of several lines, such as a postal address, from rows that lie between two stray quotes.

/// What the rows of a table look like.
pub struct Shape {
    pub separator: char,
    pub columns: usize,
    /// The column that says whose a row is.
    pub key: usize,
    /// Whether a blank follows each separator in the header.
    pub is_padded: bool,
}

const LINE_ENDS: [char; 2] = ['\n', '\r'];

impl Shape {
    /// What is wrong with a row's quotes. `text` is the row as the file has it, and `cells` are untrimmed.
    pub fn fault(&self, text: &str, cells: &[String]) -> Option<&'static str> {
        let own_key = cells.get(self.key).map_or("", |key| key.trim());
        for cell in cells.iter().filter(|cell| cell.contains(LINE_ENDS)) {
            let quoted = format!("\"{}\"", cell.trim_end_matches([' ', '\t']).replace('"', "\"\""));
            let with_blanks = format!("\"{}\"", cell.replace('"', "\"\""));
            if !text.contains(&quoted) && !text.contains(&with_blanks) {
                return Some("opens a quote that is not closed");
            }
            if own_key.contains(LINE_ENDS) || self.holds_rows(cell, text, own_key) {
                return Some("opens a quote that takes in the rows below it; remove the stray quotes");
            }
        }
        None
    }

    fn holds_rows(&self, cell: &str, text: &str, own_key: &str) -> bool {
        // In an address, a blank follows a comma.
        let after_separators = cell.split(self.separator).skip(1);
        let separators = after_separators.filter(|after| self.is_padded || !after.starts_with(' ')).count();
        let has_a_whole_row = separators + 1 >= self.columns;
        let is_row = |line: &str| {
            let key = line.split(self.separator).nth(self.key).unwrap_or_default().trim().trim_matches('"');
            let is_same_kind = is_code(key) == is_code(own_key) && !key.is_empty();
            let is_same_code = is_code(key) && is_code(own_key) && key.len() == own_key.len();
            line.contains(self.separator) && (has_a_whole_row && is_same_kind || is_same_code)
        };
        separators > 0 && text.split(LINE_ENDS).skip(1).any(is_row)
    }
}

/// Whether it is like an account number, and not like a name or a street.
fn is_code(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_digit()) && !text.contains(' ')
}

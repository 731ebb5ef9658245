//! Cuts delimited text into rows, and rows into cells.
//!
//! This is done here and not by the `csv` crate so that a stray quote costs one row and not the rest
//! of the file, and so that rows can be read on all cores without being copied.

use std::borrow::Cow;

use super::limits::MAX_ROW_BYTES;

/// A quoted cell that runs over more lines than this is taken for a missing quote.
pub(super) const MAX_CELL_LINES: usize = 20;

/// The text of one row. It has several lines if a quoted cell does.
#[derive(Clone, Copy)]
pub(super) struct RowText<'t> {
    /// The number of its first line in the file.
    pub line: usize,
    pub text: &'t str,
}

/// The rows of a text, without the empty ones.
#[derive(Clone)]
pub(super) struct Rows<'t> {
    rest: &'t str,
    next_line: usize,
    separator: u8,
    /// A buffer for trying whether a row's quotes close.
    cells: Vec<Cow<'t, str>>,
}

impl<'t> Rows<'t> {
    pub fn new(text: &'t str, first_line: usize, separator: u8) -> Self {
        Self { rest: text, next_line: first_line, separator, cells: Vec::new() }
    }

    /// Takes the next line, or as many as it takes to close a quoted cell.
    fn take_row(&mut self) -> RowText<'t> {
        let line = self.next_line;
        let bytes = self.rest.as_bytes();
        let first_stop = memchr::memchr2(b'\n', b'"', bytes).unwrap_or(bytes.len());
        let has_quote = bytes.get(first_stop) == Some(&b'"');
        let (line_count, end) = if has_quote { self.measure_quoted_row() } else { (1, first_stop) };
        let text = &self.rest[..end];
        self.rest = self.rest.get(end + 1..).unwrap_or_default();
        self.next_line += line_count;
        RowText { line, text: text.trim_start_matches('\u{feff}') }
    }

    /// The lines and the bytes of the next row. If its quotes never close, it is its first line alone.
    fn measure_quoted_row(&mut self) -> (usize, usize) {
        let rest = self.rest;
        let line_ends = memchr::memchr_iter(b'\n', rest.as_bytes()).chain([rest.len()]);
        let mut first_line_end = None;
        for (line_count, end) in (1..=MAX_CELL_LINES).zip(line_ends) {
            first_line_end.get_or_insert(end);
            if end > MAX_ROW_BYTES {
                break;
            }
            if split(rest[..end].trim_start_matches('\u{feff}'), self.separator, &mut self.cells) {
                return (line_count, end);
            }
        }
        (1, first_line_end.unwrap_or(rest.len()))
    }

    fn is_blank(&self, row: &str) -> bool {
        let is_filler = |c: char| c.is_whitespace() || c == '"' || c == char::from(self.separator);
        row.len() <= MAX_ROW_BYTES && row.chars().all(is_filler)
    }
}

impl<'t> Iterator for Rows<'t> {
    type Item = RowText<'t>;

    fn next(&mut self) -> Option<RowText<'t>> {
        while !self.rest.is_empty() {
            let row = self.take_row();
            if !self.is_blank(row.text) {
                return Some(row);
            }
        }
        None
    }
}

/// Cuts a row into trimmed, unquoted cells. False if a quoted cell does not close properly.
pub(crate) fn split<'t>(row: &'t str, separator: u8, cells: &mut Vec<Cow<'t, str>>) -> bool {
    cells.clear();
    let mut rest = Some(row);
    while let Some(text) = rest {
        let Some(inside) = text.trim_start_matches(' ').strip_prefix('"') else {
            let (cell, after) = cut_at(text, separator);
            cells.push(Cow::Borrowed(trim(cell)));
            rest = after;
            continue;
        };
        let Some(close) = closing_quote(inside) else { return false };
        let (padding, after) = cut_at(&inside[close + 1..], separator);
        if !padding.trim().is_empty() {
            return false;
        }
        let cell = trim(&inside[..close]);
        cells.push(if cell.contains('"') { cell.replace("\"\"", "\"").into() } else { cell.into() });
        rest = after;
    }
    true
}

/// The text before the first separator and, if there is one, the text after it.
#[inline]
fn cut_at(text: &str, separator: u8) -> (&str, Option<&str>) {
    match find_byte(text.as_bytes(), separator) {
        Some(at) => (&text[..at], Some(&text[at + 1..])),
        None => (text, None),
    }
}

/// Looks at eight bytes at a time. Cells are short, and with `memchr` a row takes about 1.4 times as long to split.
#[inline]
pub(super) fn find_byte(bytes: &[u8], wanted: u8) -> Option<usize> {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    let (words, rest) = bytes.as_chunks();
    for (number, &word) in words.iter().enumerate() {
        let zero_where_wanted = u64::from_le_bytes(word) ^ (ONES * u64::from(wanted));
        // The first byte that is zero is the first whose top bit the subtraction turns on.
        let marks = zero_where_wanted.wrapping_sub(ONES) & !zero_where_wanted & (ONES << 7);
        if marks != 0 {
            return Some(8 * number + marks.trailing_zeros() as usize / 8);
        }
    }
    let in_rest = rest.iter().position(|&byte| byte == wanted)?;
    Some(8 * words.len() + in_rest)
}

/// Drops spaces, the NULs of fixed-width exports, and the invisible characters that pasted text brings along.
#[inline]
pub(crate) fn trim(cell: &str) -> &str {
    match cell.as_bytes() {
        // The usual cell has nothing to trim.
        [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic() => cell,
        _ => cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{200b}' | '\u{feff}')),
    }
}

/// The first quote that is not doubled.
fn closing_quote(text: &str) -> Option<usize> {
    let mut from = 0;
    loop {
        let at = from + text[from..].find('"')?;
        if !text[at + 1..].starts_with('"') {
            return Some(at);
        }
        from = at + 2;
    }
}

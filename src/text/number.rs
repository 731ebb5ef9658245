//! Numbers with either decimal mark, and with separators between thousands.

const MINUS_SIGN: char = '\u{2212}';
/// The last three are the typographic apostrophe and two spaces that do not break.
const THOUSANDS_SEPARATORS: [char; 7] = ['.', ',', ' ', '\'', '\u{2019}', '\u{a0}', '\u{202f}'];

/// What a file puts before the fraction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum DecimalMark {
    #[default]
    Point,
    Comma,
    /// The file gives no sign, so `1.234` could be either of two numbers.
    Unknown,
}

impl DecimalMark {
    /// The mark in a number that is known to be under a thousand, if it has one.
    pub(super) fn in_small_number(cell: &str) -> Option<Self> {
        let is_its_mark = |mark: char| cell.contains(mark) && read(cell, mark).is_some();
        if is_its_mark('.') {
            Some(Self::Point)
        } else if is_its_mark(',') {
            Some(Self::Comma)
        } else {
            None
        }
    }

    /// The mark that this cell shows beyond doubt, if any.
    pub(super) fn shown_by(cell: &str) -> Option<Self> {
        match (read(cell, '.'), read(cell, ',')) {
            (Some(_), None) => Some(Self::Point),
            (None, Some(_)) => Some(Self::Comma),
            _ => None,
        }
    }
}

/// The error completes a sentence that starts with the field and its value.
#[inline]
pub(crate) fn parse_number(text: &str, mark: DecimalMark) -> Result<f64, &'static str> {
    if mark == DecimalMark::Point
        && let Some(number) = short_decimal(text)
    {
        return Ok(number);
    }
    any_number(text, mark)
}

/// Reads numbers like `-73.985656`, the spelling of most files, quicker than the full parser.
///
/// Up to fifteen digits make a whole number that a float holds exactly, and so does their power of ten. One
/// division then rounds just as the full parser does.
#[inline]
pub(super) fn short_decimal(text: &str) -> Option<f64> {
    const POWERS_OF_TEN: [f64; 15] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];
    let unsigned = text.strip_prefix('-').unwrap_or(text).as_bytes();
    if unsigned.len() > POWERS_OF_TEN.len() || !unsigned.first()?.is_ascii_digit() {
        return None;
    }
    let mut digits = 0_i64;
    let mut take_digits = |bytes: &[u8]| {
        let values = bytes.iter().map(|byte| byte.wrapping_sub(b'0')).take_while(|&value| value < 10);
        values.inspect(|&value| digits = 10 * digits + i64::from(value)).count()
    };
    let whole_digits = take_digits(unsigned);
    let decimals = match &unsigned[whole_digits..] {
        [] => 0,
        [b'.', fraction @ ..] if take_digits(fraction) == fraction.len() => fraction.len(),
        _ => return None,
    };
    let size = digits as f64 / POWERS_OF_TEN[decimals];
    Some(if unsigned.len() < text.len() { -size } else { size })
}

fn any_number(text: &str, mark: DecimalMark) -> Result<f64, &'static str> {
    if mark == DecimalMark::Point
        && let Ok(number) = text.parse::<f64>()
        && number.is_finite()
    {
        return Ok(number);
    }
    match (read(text, '.'), read(text, ',')) {
        (None, None) => Err("is not a number"),
        (Some(only_reading), None) | (None, Some(only_reading)) => Ok(only_reading),
        (Some(with_point), Some(with_comma)) => match mark {
            DecimalMark::Point => Ok(with_point),
            DecimalMark::Comma => Ok(with_comma),
            DecimalMark::Unknown if with_point == with_comma => Ok(with_point),
            DecimalMark::Unknown => {
                Err("could have a decimal mark or a thousands separator; write it without separators")
            }
        },
    }
}

/// Reads `text` on the assumption that `mark` is the decimal mark.
fn read(text: &str, mark: char) -> Option<f64> {
    let text = text.replace(MINUS_SIGN, "-");
    let (whole, fraction) = text.split_once(mark).unwrap_or((&text, ""));
    let digits = whole.trim_start_matches(['-', '+']);
    let groups: Vec<&str> = digits.split(THOUSANDS_SEPARATORS).collect();
    let grouped_by_thousands = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    if groups.len() > 1 && !grouped_by_thousands {
        return None;
    }
    let sign = &whole[..whole.len() - digits.len()];
    let point = if fraction.is_empty() { "" } else { "." };
    let number: f64 = format!("{sign}{}{point}{fraction}", groups.concat()).parse().ok()?;
    number.is_finite().then_some(number)
}

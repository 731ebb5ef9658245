//! Times and durations in their usual spellings. The machine's own time zone is never used.

use std::time::Duration;

use jiff::civil::{DateTime, date};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use jiff::{SignedDuration, Span, SpanRelativeTo};

use super::{DecimalMark, parse_number};
use crate::model::Timestamp;

const NOT_A_TIME: &str = "is not a time; write it like 2027-03-01T07:30:00Z";
const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

/// Which comes first in a date like 01/03/2027.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum DateOrder {
    /// Day, month, year
    Dmy,
    /// Month, day, year
    Mdy,
}

/// What settles times that do not say all themselves.
#[derive(Clone, Debug, Default)]
pub(crate) struct TimeStyle {
    pub zone: Option<TimeZone>,
    pub date_order: Option<DateOrder>,
}

/// Errors complete a sentence that starts with the field and its value.
impl TimeStyle {
    pub fn parse(&self, text: &str) -> Result<Timestamp, &'static str> {
        if let Some(time) = whole_seconds_in_utc(text).or_else(|| text.parse().ok()) {
            return Ok(Timestamp::from_millis(time.as_millisecond()));
        }
        if let Ok(number) = parse_number(text, DecimalMark::Point) {
            if text.contains(['e', 'E']) {
                return Err(
                    "has lost digits to a spreadsheet's exponent; format the column as a whole number",
                );
            }
            // Spreadsheets count days from 1899; these are the years 1982 to 2173.
            if (30_000.0..100_000.0).contains(&number) {
                let since = SignedDuration::from_secs((number * 86_400.0).round() as i64);
                return self.locate(date(1899, 12, 30).at(0, 0, 0, 0) + since, None);
            }
            return from_epoch(number);
        }
        if let Ok(local) = text.parse::<DateTime>()
            && text.len() > "2027-03-01".len()
            && !text.contains('[')
        {
            return self.locate(local, None);
        }
        self.parse_loosely(&text.to_ascii_lowercase())
    }

    /// A date in any order, then a clock time, then perhaps "pm" and a zone.
    fn parse_loosely(&self, text: &str) -> Result<Timestamp, &'static str> {
        let colon = text.find(':').ok_or(NOT_A_TIME)?;
        let day = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
        let rest = &text[day.len()..];
        let after_clock = rest.trim_start_matches(|c: char| c.is_ascii_digit() || ":.,".contains(c));
        let clock = rest[..rest.len() - after_clock.len()].replace(',', ".");
        let suffix: String = after_clock.chars().filter(|&c| !c.is_whitespace() && c != '.').collect();

        let mut parts = clock.splitn(3, ':');
        let mut whole = || parts.next().and_then(|part| part.parse::<i8>().ok()).ok_or(NOT_A_TIME);
        let (hour, minute) = (whole()?, whole()?);
        let seconds: f64 = parts.next().map_or(Ok(0.0), str::parse).map_err(|_| NOT_A_TIME)?;
        let (hour, zone) = match suffix.split_at_checked(2) {
            Some(("am", zone)) if hour <= 12 => (hour % 12, zone),
            Some(("pm", zone)) if hour <= 12 => (hour % 12 + 12, zone),
            _ => (hour, &*suffix),
        };
        let (year, month, day) = self.parse_date(day.strip_suffix('t').unwrap_or(day))?;
        let nanos = (seconds.fract() * 1000.0).round().min(999.0) as i32 * 1_000_000;
        let local = DateTime::new(year, month, day, hour, minute, seconds as i8, nanos);
        self.locate(local.map_err(|_| "is not in the calendar")?, parse_offset(zone)?)
    }

    fn parse_date(&self, text: &str) -> Result<(i16, i8, i8), &'static str> {
        let (mut numbers, mut named_month) = (Vec::new(), None);
        for word in text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()) {
            if let Some(month) = MONTHS.iter().position(|month| word.starts_with(month)) {
                named_month = Some(month as i16 + 1);
            } else if word != "at" && !WEEKDAYS.iter().any(|day| word.starts_with(day)) {
                let digits = word.trim_end_matches(['s', 't', 'n', 'd', 'r', 'h']);
                numbers.push(digits.parse::<i16>().map_err(|_| NOT_A_TIME)?);
            }
        }
        let (year, month, day) = match (&numbers[..], named_month) {
            (&[year @ (1000..), day], Some(month)) | (&[day, year], Some(month)) => (year, month, day),
            (&[year @ (1000..), month, day], None) => (year, month, day),
            (&[first, second, year], None) => match self.date_order {
                Some(DateOrder::Dmy) => (year, second, first),
                Some(DateOrder::Mdy) => (year, first, second),
                None if year >= 1000 && (first > 12 || first == second || text.contains('.')) => {
                    (year, second, first)
                }
                None if year >= 1000 && second > 12 => (year, first, second),
                None => {
                    return Err(
                        "could be day first or month first; give --date-order, or write the year first",
                    );
                }
            },
            _ => return Err(NOT_A_TIME),
        };
        let small = |number: i16| i8::try_from(number).map_err(|_| NOT_A_TIME);
        Ok((if year < 100 { 2000 + year } else { year }, small(month)?, small(day)?))
    }

    fn locate(&self, local: DateTime, offset: Option<Offset>) -> Result<Timestamp, &'static str> {
        let offset = match (offset, &self.zone) {
            (Some(offset), _) => offset,
            (None, None) => {
                return Err("has no time zone; add Z or an offset or, for a file, give --timezone");
            }
            (None, Some(zone)) => match zone.to_ambiguous_timestamp(local).offset() {
                AmbiguousOffset::Unambiguous { offset } => offset,
                AmbiguousOffset::Gap { .. } => return Err("is skipped when the clocks go forward"),
                AmbiguousOffset::Fold { .. } => {
                    return Err("comes twice when the clocks go back; add its offset");
                }
            },
        };
        Ok(Timestamp::from_millis(offset.to_timestamp(local).map_err(|_| NOT_A_TIME)?.as_millisecond()))
    }
}

/// Reads `2027-03-01T07:30:00Z`, the spelling of most files, several times as fast as the full parser.
pub(super) fn whole_seconds_in_utc(text: &str) -> Option<jiff::Timestamp> {
    let &[y0, y1, y2, y3, b'-', m0, m1, b'-', d0, d1, b'T', h0, h1, b':', n0, n1, b':', s0, s1, b'Z'] =
        text.as_bytes()
    else {
        return None;
    };
    let two = |tens: u8, ones: u8| {
        (tens.is_ascii_digit() && ones.is_ascii_digit()).then(|| ((tens - b'0') * 10 + (ones - b'0')) as i8)
    };
    let year = i16::from(two(y0, y1)?) * 100 + i16::from(two(y2, y3)?);
    let local = DateTime::new(year, two(m0, m1)?, two(d0, d1)?, two(h0, h1)?, two(n0, n1)?, two(s0, s1)?, 0);
    Offset::UTC.to_timestamp(local.ok()?).ok()
}

fn parse_offset(zone: &str) -> Result<Option<Offset>, &'static str> {
    const UNKNOWN: &str = "has a time zone that is not understood; write Z or an offset like +01:00";
    let offset = ["utc", "gmt", "z"].iter().find_map(|name| zone.strip_prefix(name)).unwrap_or(zone);
    let (sign, digits) = match offset.split_at_checked(1) {
        None if offset.is_empty() => return Ok((!zone.is_empty()).then_some(Offset::UTC)),
        Some(("+", digits)) => (1, digits.replace(':', "")),
        Some(("-", digits)) => (-1, digits.replace(':', "")),
        _ => return Err(UNKNOWN),
    };
    let number = i32::from(digits.parse::<u16>().map_err(|_| UNKNOWN)?);
    let minutes = if digits.len() <= 2 { number * 60 } else { number / 100 * 60 + number % 100 };
    Offset::from_seconds(sign * minutes * 60).map(Some).map_err(|_| UNKNOWN)
}

/// Seconds or milliseconds since 1970, told apart by size. Only the years 2001 to 2286 are read, which
/// keeps out dates written as digits alone.
pub(crate) fn from_epoch(number: f64) -> Result<Timestamp, &'static str> {
    match number {
        1e9..1e10 => Ok(Timestamp::from_millis((number * 1000.0).round() as i64)),
        1e12..1e13 => Ok(Timestamp::from_millis(number.round() as i64)),
        _ => Err("is not a time in seconds or milliseconds since 1970"),
    }
}

/// Reads `30s`, `1h 30m`, `500ms`, `30d` and their like.
pub(crate) fn parse_duration(text: &str) -> Result<Duration, String> {
    let span = if text.trim() == "0" { Ok(Span::new()) } else { text.trim().parse::<Span>() };
    span.and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()))
        .ok()
        .and_then(|duration| Duration::try_from(duration).ok())
        .ok_or_else(|| format!("{} is not a duration like \"30s\" or \"10m\"", crate::model::quoted(text)))
}

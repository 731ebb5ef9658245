use std::cell::Cell;
use std::io::{Cursor, Read};
use std::path::Path;

use jiff::tz::TimeZone;
use proptest::collection::vec;
use proptest::prelude::{Just, prop_oneof};
use proptest::sample::select;

use super::*;
use crate::testing::check;

const WANTED: Wanted = Wanted { names: &["offer_id", "lat", "note"], required: 2, aliases: &[] };

/// A line's number, and its cells between slashes.
type Line = (usize, Result<String, String>);

impl RowResult for Line {
    fn fault(&self) -> Option<String> {
        self.1.clone().err()
    }
}

fn try_rows(text: &str) -> Result<Vec<Line>, String> {
    let table = Table::new(text, WANTED)?;
    table.read(line_of)
}

fn line_of(number: usize, row: Result<Row, String>) -> Line {
    (number, row.map(|row| [0, 1, 2].map(|at| row.get(at).unwrap_or("-")).join("/")))
}

fn rows(text: &str) -> Vec<Line> {
    try_rows(text).unwrap()
}

#[test]
fn the_header_is_found_under_a_title_in_any_spelling_and_order() {
    let text =
        "Trips, March\n\n LAT ;Offer ID;other\n1,5;a;x\n;;\n\n LAT ;Offer ID;other\n2;\"b;\"\"c\"\"\"\n";
    assert_eq!(rows(text), [(4, Ok("a/1,5/-".into())), (8, Ok("b;\"c\"/2/-".into()))]);
}

#[test]
fn a_stray_quote_costs_one_row_and_a_quoted_line_break_none() {
    let read = rows("offer_id,lat,note\n\"a,1\nb,2,\"two\nlines\"\nc,3,x,y\nd,4,,\n");
    assert_eq!(read[0], (2, Err("a quote is opened and never closed".into())));
    assert_eq!(read[1], (3, Ok("b/2/two\nlines".into())));
    assert!(read[2].1.as_ref().unwrap_err().contains("4 cells"));
    assert_eq!(read[3], (6, Ok("d/4/-".into())));
}

#[test]
fn a_bad_header_is_named() {
    let fault = |text| try_rows(text).unwrap_err();
    assert!(fault("offer_id,Latitude\n").ends_with("lacks lat; \"Latitude\" may be meant for lat"));
    assert_eq!(fault("offer_id,lon\n"), "line 1: the header lacks lat");
    assert_eq!(fault("offer_id,lat,Lat\n"), "line 1: the header has lat more than once");
    assert!(fault("").starts_with("no header"));
    assert!(fault("offer_id,lat\na,1\nlat,offer_id\n").starts_with("line 3: a second header"));
}

#[test]
fn only_numbers_settle_the_decimal_mark() {
    let wanted = Wanted { names: &["id", "lat", "length"], required: 3, aliases: &[] };
    let table = Table::new("id;lat;length\n1.1;45,001;950,125\n", wanted).unwrap();
    assert_eq!(
        [table.decimal_mark(&[2], &[]), table.decimal_mark(&[2], &[1])],
        [DecimalMark::Unknown, DecimalMark::Comma]
    );
}

#[test]
fn encodings_read_alike() {
    let utf16 = |to_bytes: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(to_bytes).collect();
    let files: [Vec<u8>; 6] = [
        "id\r\r\nJosé".into(),
        "\u{feff}id\r\nJosé".into(),
        b"id\rJos\xe9".into(),
        utf16(u16::to_le_bytes, "\u{feff}id\r\nJosé"),
        utf16(u16::to_be_bytes, "\u{feff}id\nJosé"),
        utf16(u16::to_le_bytes, "id\nJosé"),
    ];
    for bytes in files {
        assert_eq!(decode(bytes, None, Path::new("")).unwrap(), "id\nJosé");
    }
    assert_eq!(decode(b"id\xe9".into(), Some(encoding_rs::WINDOWS_1251), Path::new("")).unwrap(), "idй");
}

#[test]
fn numbers_follow_the_files_decimal_mark_and_doubt_is_an_error() {
    use DecimalMark::*;
    for (text, mark, number) in [
        ("-8,61", Unknown, -8.61),
        ("1,234", Comma, 1.234),
        ("1,234", Point, 1234.0),
        ("1.234", Comma, 1234.0),
        ("1.234,5", Point, 1234.5),
        ("1\u{a0}234", Unknown, 1234.0),
        ("\u{2212}8.5", Point, -8.5),
        ("1,5E+3", Comma, 1500.0),
    ] {
        assert_eq!(parse_number(text, mark), Ok(number), "{text}");
    }
    for text in ["1.234", "NaN", "inf", "1,2,3", "", "-", "1e999"] {
        assert!(parse_number(text, Unknown).is_err(), "{text}");
    }
}

#[test]
fn spellings_of_one_time_read_alike() {
    let style = TimeStyle { zone: TimeZone::get("Europe/Paris").ok(), date_order: None };
    for text in [
        "2027-03-15T13:30:00Z",
        "2027-03-15 14:30:00+01:00",
        "2027-03-15 08:30:00 -0500",
        "2027-03-15 13:30:00 UTC",
        "2027-03-15 14:30",
        "2027/03/15 14:30:00.000",
        "15.03.2027 14:30",
        "15/03/2027 14:30",
        "3/15/2027 2:30:00 PM",
        "Mon, 15 Mar 2027 13:30:00 GMT",
        "March 15th, 2027 at 2:30 p.m.",
        "15-Mar-27 14:30",
        "1805117400",
        "1805117400000",
        "46461.6041666667",
    ] {
        assert_eq!(
            style.parse(text).map(|time| time.to_string()),
            Ok("2027-03-15T13:30:00Z".into()),
            "{text}"
        );
    }
}

#[test]
fn a_doubtful_time_names_its_cause() {
    let paris = TimeStyle { zone: TimeZone::get("Europe/Paris").ok(), date_order: None };
    for (text, cause) in [
        ("01/03/2027 07:00", "--date-order"),
        ("2027-03-28 02:30", "go forward"),
        ("2027-10-31 02:30", "go back"),
        ("2027-02-30 07:00", "calendar"),
        ("2027-03-01 07:00 CST", "time zone"),
        ("2027-03-01", "not a time"),
        ("202703010730", "not a time"),
        ("1.80389E+12", "lost digits"),
    ] {
        assert!(paris.parse(text).unwrap_err().contains(cause), "{text}");
    }
    assert!(TimeStyle::default().parse("2027-03-01 07:00").unwrap_err().contains("--timezone"));
    let told = TimeStyle { date_order: Some(DateOrder::Mdy), ..paris };
    assert_eq!(told.parse("01/03/2027 07:00").unwrap().to_string(), "2027-01-03T06:00:00Z");
}

#[test]
fn the_quick_reading_of_a_time_equals_the_full_one() {
    let read_quickly = Cell::new(0);
    let seconds = 0..220_000_000_000_i64;
    let position = 0.."2027-03-01T07:30:00Z".len();
    let character = select(b"0123456789-:TZ /".as_slice());
    check(20_000, (seconds, position, character), |(seconds, position, character)| {
        let mut text = jiff::Timestamp::from_second(seconds).unwrap().to_string();
        text.replace_range(position..=position, &char::from(character).to_string());
        if let Some(time) = super::time::whole_seconds_in_utc(&text) {
            assert_eq!(text.parse().map(jiff::Timestamp::as_millisecond).ok(), Some(time.millis()), "{text}");
            read_quickly.set(read_quickly.get() + 1);
        }
    });
    assert!((4000..16_000).contains(&read_quickly.get()), "{read_quickly:?}");
}

#[test]
fn lists_read_alike_as_each_system_writes_them() {
    for text in [
        "no smoking|pets",
        " no smoking , pets",
        "no smoking; pets",
        "{\"no smoking\",pets,NULL}",
        "['no smoking', 'pets']",
        "[\"no\\u0020smoking\",\"pets\"]",
        "['no smoking'\n 'pets']",
        "[no smoking, pets]",
        "[no smoking|pets]",
        "('no smoking', 'pets',)",
        "frozenset({'no smoking', 'pets'})",
        "c(\"no smoking\", \"pets\")",
        "ARRAY['no smoking','pets']",
        "array(['no smoking', 'pets'], dtype=object)",
    ] {
        assert_eq!(parse_list(text).unwrap(), ["no smoking", "pets"], "{text}");
    }
    for text in ["{}", "[]", "[ ]", "()", "set()", "character(0)", "None", "[nan]"] {
        assert!(parse_list(text).unwrap().is_empty(), "{text}");
    }
    assert_eq!(parse_list("a, b|{c}").unwrap(), ["a, b", "{c}"]);
    assert_eq!(parse_list("['a, b', 'it''s', 'it\\'s', 'None']").unwrap(), ["a, b", "it's", "it's", "None"]);
    assert_eq!(parse_list("'80s music, dog (small)").unwrap(), ["'80s music", "dog (small)"]);
    for text in ["['pets'", "quiet}", "['a\\']", "[\"\\u12\"]"] {
        assert!(parse_list(text).is_err(), "{text}");
    }
}

#[test]
fn a_float_gives_back_its_id_unless_digits_are_lost() {
    for (text, id) in
        [("17.0", "17"), ("17,0", "17"), ("-3.00", "-3"), ("1e+05", "100000"), ("1.2345678E7", "12345678")]
    {
        assert_eq!(id_from_float_text(text), Some(Ok(id.to_owned())), "{text}");
    }
    for text in ["1.23457E+11", "1.2345678901234568e+17", "9007199254740993.0"] {
        assert!(id_from_float_text(text).unwrap().is_err(), "{text}");
    }
    for text in ["17", "007.0", "1.10", "1.5", "1e5", "12e34", "7.000", "v1.0", "10.0.0.0", "e", ""] {
        assert_eq!(id_from_float_text(text), None, "{text}");
    }
}

#[test]
fn near_misses_are_told_from_other_columns() {
    const NAMES: [&str; 9] = [
        "offer_id",
        "origin_lat",
        "origin_lon",
        "user_id",
        "seats",
        "max_detour_m",
        "max_price_cents",
        "tags",
        "requires",
    ];
    let meant = |title: &str, present: &[&str]| {
        let near_miss = Lookalikes::of(title, &NAMES, 3).near_miss(|name| present.contains(&name));
        near_miss.map(|near_miss| near_miss.field)
    };
    for (field, titles) in [
        ("requires", ["require", "Requirements", "required_tags", "reqiures"]),
        ("seats", ["seat", "seats_needed", "numSeats", "capacity"]),
        ("max_detour_m", ["max_detour_km", "detour", "maxDetour", "max_detuor_m"]),
        ("max_price_cents", ["max_price", "price limit", "max_fare_eur", "max_prize_cents"]),
        ("user_id", ["user", "userId", "usr_id", "app_user_id"]),
        ("origin_lon", ["origin_lng", "orign_lon", "pickup_longitude", "from_long"]),
    ] {
        for title in titles {
            assert_eq!(meant(title, &["offer_id", "origin_lat"]), Some(field), "{title}");
        }
    }
    for title in
        ["note", "id", "name", "user_agent", "seattle", "status", "origin_alt", "trip_id", "größe", "#", ""]
    {
        assert_eq!(meant(title, &NAMES[..3]), None, "{title}");
    }
    assert_eq!(meant("seats_taken", &NAMES), None);
    assert_eq!(meant("require", &NAMES), Some("requires"));
    assert_eq!(meant("max_detour_km", &NAMES), Some("max_detour_m"));
}

#[test]
fn packed_files_are_unpacked_and_other_formats_named() {
    let unpack = |bytes: Vec<u8>| {
        let mut text = String::new();
        packing::unpack(Box::new(Cursor::new(bytes)))?.read_to_string(&mut text).map(|_| text)
    };
    let zstd = |bytes: &[u8]| zstd::encode_all(bytes, 1).unwrap();
    assert_eq!(unpack([zstd(b"a,"), zstd(b"b")].concat()).unwrap(), "a,b");
    assert_eq!(unpack(zstd(&zstd(b"a,b"))).unwrap(), "a,b");
    let tar = [&[b'a'; 257][..], b"ustar\0"].concat();
    for (bytes, name) in [
        (b"PAR1\x15".to_vec(), "Parquet"),
        (zstd(b"PAR1\x15"), "Parquet"),
        (b"\xfd7zXZ\0\0".to_vec(), "xz"),
        (zstd(&tar), "tar"),
        (zstd(&zstd(&zstd(b"a"))), "2 times"),
    ] {
        assert!(unpack(bytes).unwrap_err().to_string().contains(name), "{name}");
    }
}

#[test]
fn a_huge_row_costs_only_itself_and_a_flood_of_bad_rows_ends_the_reading() {
    let commas = ",".repeat(MAX_ROW_BYTES + 1);
    assert!(Table::new(&commas, WANTED).err().unwrap().contains("limit for a row is 1 MiB"));
    let read = rows(&format!("offer_id,lat\n{commas}\na,1\n"));
    assert!(read[0].1.as_ref().unwrap_err().contains("limit for a row"));
    assert_eq!(read[1], (3, Ok("a/1/-".into())));

    let endless = RowResults::new().read_in_batches(1.., |lines, results| {
        results.extend(lines.iter().map(|&line| (line, Err("x".to_owned()))));
        Ok(())
    });
    assert!(endless.unwrap_err().starts_with("more than 1000000 rows cannot be read"));
}

#[test]
fn a_stray_byte_garbles_only_its_line() {
    let bytes = ["José\n".as_bytes(), b"Zo\xeb\n", "Лиди".as_bytes()].concat();
    assert_eq!(decode(bytes, None, Path::new("")).unwrap(), "José\nZoë\nЛиди");
}

#[test]
fn no_break_spaces_in_toml_stay_only_within_quotes() {
    let hard = |text: &str| text.replace('_', "\u{a0}");
    let plain = with_plain_spaces(hard("a_=_\"b_\\\"_\"_# it's\n'c_'_= 1"));
    assert_eq!(plain, hard("a = \"b_\\\"_\" # it's\n'c_' = 1"));
}

#[test]
fn a_file_read_in_pieces_equals_the_file_read_whole() {
    let odd_lines: &[&[u8]] = &[
        b"\"a,1\n",
        b"b\",2\n",
        b"c,3\r\n",
        b"d,4\r",
        b"\n",
        b"Zo\xeb,5\n",
        b"offer_id,lat\n",
        b"e\0f\0,6\n",
        b"g",
    ];
    let line = prop_oneof![10 => Just(b"p,7\n".as_slice()), 1 => select(odd_lines)];
    let in_several_pieces = Cell::new(0);
    check(300, (vec(line, 0..400), 1..300_u64), |(lines, piece_bytes)| {
        let bytes = [b"offer_id,lat\n".as_slice(), &lines.concat()].concat();
        let whole = decode(bytes.clone(), None, Path::new("")).unwrap();
        let mut pieces = Pieces::of_bytes(bytes, piece_bytes).unwrap();
        let first = pieces.next_piece().unwrap().unwrap();
        assert_eq!(
            Table::new(&first.text, WANTED).unwrap().read_with_rest(pieces, line_of),
            try_rows(&whole)
        );
        in_several_pieces.set(in_several_pieces.get() + u32::from(first.text.len() < whole.len()));
    });
    assert!(in_several_pieces.get() > 100, "{in_several_pieces:?}");
}

#[test]
fn the_quick_reading_of_a_number_equals_the_full_one() {
    let read_quickly = Cell::new(0);
    let character = prop_oneof![12 => select(b"0123456789".as_slice()), 1 => select(b"..-+e ".as_slice())];
    check(20_000, vec(character, 0..20), |characters| {
        let text = String::from_utf8(characters).unwrap();
        if let Some(number) = number::short_decimal(&text) {
            assert_eq!(text.parse().map(f64::to_bits), Ok(number.to_bits()), "{text}");
            read_quickly.set(read_quickly.get() + 1);
        }
    });
    assert!((5000..15_000).contains(&read_quickly.get()), "{read_quickly:?}");
}

#[test]
fn the_quick_search_for_a_byte_equals_the_plain_one() {
    // The neighbours of the comma, and the bytes with the top bit set, are those that could be taken for it.
    let byte = prop_oneof![9 => select(b"+-\x00\x01\x80\xac\xff".as_slice()), 1 => Just(b',')];
    check(5000, vec(byte, 0..30), |bytes| {
        assert_eq!(cells::find_byte(&bytes, b','), bytes.iter().position(|&byte| byte == b','));
    });
}

//! A record's columns as its file has them: which one holds each field, and all of them for commands that
//! pass them on.

use std::borrow::Cow;
use std::fmt;

use serde::Deserializer;
use serde::de::{MapAccess, Visitor};
use serde_json::Value as Json;

use super::record::{Field, FieldNames, Record, Value};
use crate::model::{Id, Timestamp};
use crate::text::{Alias, Table};

/// How R, databases and spreadsheets write a value that is not there.
pub(super) const ABSENT: [&str; 7] = ["NA", "N/A", "#N/A", "NULL", "null", "NaN", "\\N"];

/// Longer names share the lists of shorter ones.
const NAME_LENGTHS: usize = 32;

/// What a record was read from.
#[derive(Clone, Copy)]
pub(super) enum Original<'o> {
    /// The record's fields are all that there is.
    Fields,
    Json(&'o str),
    /// The record has no list of fields, and is read straight from these cells.
    Row(&'o TableLayout, &'o [Cow<'o, str>]),
}

/// One value of a record, under the title that its file gives it.
#[derive(Debug)]
pub(crate) struct Column {
    pub title: Id,
    /// The cells of a table are text.
    pub value: Json,
}

/// What a table's header says about its rows.
pub(super) struct TableLayout {
    titles: Vec<Title>,
    /// Only the fields that have a column. They are kept by the length of their name, which the compiler knows
    /// wherever a field is read, so a row's look-up seldom compares more than one name.
    fields: [Vec<FieldColumn>; NAME_LENGTHS],
}

struct FieldColumn {
    name: &'static str,
    column: usize,
    is_required: bool,
}

impl TableLayout {
    pub fn new(table: &Table, names: &FieldNames) -> Self {
        let mut fields = [const { Vec::new() }; NAME_LENGTHS];
        for (index, &name) in names.all.iter().enumerate() {
            if let Some(column) = table.column(index) {
                fields[name.len() % NAME_LENGTHS].push(FieldColumn {
                    name,
                    column,
                    is_required: index < names.required_count,
                });
            }
        }
        Self { titles: Title::all_of(table, &names.all), fields }
    }

    /// None if the field has no column, or if its cell holds no value.
    #[inline(always)]
    pub fn cell<'c>(&self, cells: &'c [Cow<str>], name: &str) -> Option<&'c str> {
        let field = self.fields[name.len() % NAME_LENGTHS].iter().find(|field| field.name == name)?;
        let cell: &str = cells.get(field.column)?;
        let has_value = !cell.is_empty() && (field.is_required || !ABSENT.contains(&cell));
        has_value.then_some(cell)
    }

    pub fn count_values(&self, cells: &[Cow<str>]) -> usize {
        self.fields.iter().flatten().filter(|field| self.cell(cells, field.name).is_some()).count()
    }
}

/// The title of a table's column. No two in a table are the same.
struct Title {
    text: Id,
    is_blank: bool,
    /// The field that is read from the column.
    field: Option<&'static str>,
}

impl Title {
    /// A column without a title, or with that of an earlier one, is called by its number too.
    fn all_of(table: &Table, names: &[&'static str]) -> Vec<Self> {
        let mut seen = foldhash::HashSet::default();
        let mut titles = Vec::new();
        for (column, title) in table.titles().iter().enumerate() {
            let text = if title.is_empty() {
                format!("column_{}", column + 1).into()
            } else if !seen.insert(title) {
                format!("{title}_{}", column + 1).into()
            } else {
                title.as_ref().into()
            };
            let name_index = (0..names.len()).find(|&index| table.column(index) == Some(column));
            titles.push(Self {
                text,
                is_blank: title.is_empty(),
                field: name_index.map(|index| names[index]),
            });
        }
        titles
    }
}

impl Record<'_> {
    /// All columns but those from which the fields `left_out` are read, with these `aliases`.
    pub(super) fn columns_without(&self, left_out: &[&str], aliases: &[Alias]) -> Vec<Column> {
        let mut columns: Vec<Column> = match self.original {
            Original::Row(layout, cells) => return columns_of_row(&layout.titles, cells, left_out),
            Original::Json(text) => {
                serde_json::Deserializer::from_str(text).deserialize_map(EntriesInOrder).unwrap_or_default()
            }
            Original::Fields => {
                let to_column =
                    |field: &Field| Column { title: field.name.into(), value: to_json(&field.value) };
                self.fields.iter().map(to_column).collect()
            }
        };
        let is_left_out = |title: &str| {
            left_out.contains(&title)
                || aliases.iter().any(|alias| alias.title == title && left_out.contains(&alias.name))
        };
        columns.retain(|column| !is_left_out(&column.title));
        columns
    }
}

fn columns_of_row(titles: &[Title], cells: &[Cow<str>], left_out: &[&str]) -> Vec<Column> {
    let mut columns = Vec::new();
    for (title, cell) in titles.iter().zip(cells) {
        let is_left_out = title.field.is_some_and(|field| left_out.contains(&field));
        let is_padding = title.is_blank && cell.is_empty();
        if !is_left_out && !is_padding {
            columns.push(Column { title: title.text.clone(), value: cell.as_ref().into() });
        }
    }
    columns
}

/// Avro's nested records, maps and bytes are not read, so they become null.
fn to_json(value: &Value) -> Json {
    match value {
        Value::Text(text) => text.as_ref().into(),
        Value::Integer(number) => serde_json::Number::from_i128(*number).into(),
        Value::Number(number) => (*number).into(),
        Value::Boolean(flag) => (*flag).into(),
        Value::Time(millis) => Timestamp::from_millis(*millis).to_string().into(),
        Value::List(ids) => ids.iter().map(|id| &**id).collect(),
        Value::Other(_) => Json::Null,
    }
}

/// Reads an object's entries in their order, which `serde_json`'s own map would lose.
struct EntriesInOrder;

impl<'de> Visitor<'de> for EntriesInOrder {
    type Value = Vec<Column>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut columns = Vec::new();
        while let Some((title, value)) = map.next_entry()? {
            columns.push(Column { title, value });
        }
        Ok(columns)
    }
}

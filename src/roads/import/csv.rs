//! A folder with `nodes.csv` and `edges.csv`. A bad row is left out and reported.

use std::collections::hash_map::Entry;
use std::ops::RangeInclusive;
use std::path::Path;

use foldhash::HashMap;

use super::plain::{Edge, MAX_EDGE_METERS, PlainNetwork};
use crate::model::{Distance, Id, Point, quoted};
use crate::roads::NetworkError;
use crate::text::{self, DecimalMark, Row, Table, parse_number};

const NODE_COLUMNS: &[&str] = &["id", "lat", "lon"];
const EDGE_COLUMNS: &[&str] = &["from", "to", "length_m", "speed_kmh"];

struct Cells<'r> {
    row: Row<'r>,
    names: &'static [&'static str],
    mark: DecimalMark,
}

impl Cells<'_> {
    fn text(&self, column: usize) -> Result<&str, String> {
        self.row.get(column).ok_or_else(|| format!("{} is empty", self.names[column]))
    }

    /// Data frames write the id 7 as 7.0 once a column has held a gap.
    fn id(&self, column: usize) -> Result<Id, String> {
        let text = self.text(column)?;
        Ok(text.strip_suffix(".0").filter(|whole| whole.parse::<i64>().is_ok()).unwrap_or(text).into())
    }

    fn number(&self, column: usize, range: RangeInclusive<f64>) -> Result<f64, String> {
        let text = self.text(column)?;
        let fault = |cause: &str| format!("{} {} {cause}", self.names[column], quoted(text));
        match parse_number(text, self.mark).map_err(fault)? {
            number if range.contains(&number) => Ok(number),
            _ => Err(fault(&format!("is not between {} and {}", range.start(), range.end()))),
        }
    }
}

type Rows<T> = Vec<(usize, Result<T, String>)>;

fn read_rows<T: Send>(
    path: &Path,
    names: &'static [&'static str],
    find_mark: fn(&Table) -> DecimalMark,
    read: impl Fn(Cells) -> Result<T, String> + Sync,
) -> Result<Rows<T>, NetworkError> {
    let text = text::read_text(path).map_err(|error| NetworkError::new(path, error))?;
    let table = Table::new(&text, names, 3).map_err(|cause| NetworkError::new(path, cause))?;
    let mark = find_mark(&table);
    Ok(table.read(|line, row| (line, row.and_then(|row| read(Cells { row, names, mark })))))
}

pub(super) fn read(nodes: &Path, edges: &Path) -> Result<PlainNetwork, NetworkError> {
    let (mut network, mut numbers) = (PlainNetwork::default(), HashMap::<Id, u32>::default());
    let read_node = |cells: Cells| {
        Ok((cells.id(0)?, Point::new(cells.number(1, -90.0..=90.0)?, cells.number(2, -180.0..=180.0)?)))
    };
    for (line, node) in read_rows(nodes, NODE_COLUMNS, |table| table.decimal_mark(&[], &[1, 2]), read_node)? {
        let added = node.and_then(|(id, point)| match numbers.entry(id) {
            Entry::Occupied(held) if network.nodes[*held.get() as usize] == point => Ok(()),
            Entry::Occupied(held) => Err(format!("id {} already names another point", quoted(held.key()))),
            Entry::Vacant(free) => {
                free.insert(network.nodes.len() as u32);
                network.nodes.push(point);
                Ok(())
            }
        });
        if let Err(cause) = added {
            network.caveats.note("nodes left out", || format!("nodes.csv line {line}: {cause}"));
        }
    }

    let read_edge = |cells: Cells| {
        let node = |column| {
            let id = cells.id(column)?;
            let unknown = || format!("{} {} is not in nodes.csv", EDGE_COLUMNS[column], quoted(&id));
            numbers.get(&id).copied().ok_or_else(unknown)
        };
        let length = Distance::from_meters(cells.number(2, 0.0..=MAX_EDGE_METERS)?);
        let speed_kmh = cells.row.get(3).map(|_| cells.number(3, 1.0..=300.0)).transpose()?;
        Ok(Edge { from: node(0)?, to: node(1)?, length, speed_kmh })
    };
    let rows = read_rows(edges, EDGE_COLUMNS, |table| table.decimal_mark(&[2, 3], &[]), read_edge)?;
    let has_speeds = rows.iter().any(|(_, edge)| edge.as_ref().is_ok_and(|edge| edge.speed_kmh.is_some()));
    for (line, edge) in rows {
        match edge {
            Ok(edge) => {
                if has_speeds && edge.speed_kmh.is_none() {
                    network
                        .caveats
                        .note("edges without a speed, taken as 60 km/h", || format!("line {line}"));
                }
                network.edges.push(edge);
            }
            Err(cause) => {
                network.caveats.note("edges left out", || format!("edges.csv line {line}: {cause}"))
            }
        }
    }
    Ok(network)
}

//! OpenStreetMap, as a car drives it.
//!
//! `elements` decodes files, `car` says what tags mean, `streets` cuts ways into roads between
//! junctions, and `turns` builds the graph that honours `restrictions`.

mod car;
mod elements;
mod profile;
mod restrictions;
mod streets;
mod turns;

#[cfg(test)]
mod tests;

use std::path::Path;

use elements::Element;
pub(in crate::roads) use elements::Format;
use foldhash::HashMap;
pub(crate) use profile::Profile;

use super::caveats::Caveats;
use crate::roads::map::RoadMap;
use crate::roads::{CostModel, NetworkOptions};

/// Reads the file twice, ways and then their nodes, so its order does not matter and nodes that no
/// road uses take no memory.
pub(super) fn import(path: &Path, format: Format, options: &NetworkOptions) -> Result<RoadMap, String> {
    let (profile, mut caveats) = (&options.profile, Caveats::default());
    let (mut ways, mut restrictions) = (Vec::new(), Vec::new());
    elements::read(path, format, &mut |element| match element {
        Element::Way { id, nodes, tags } => {
            ways.extend(car::way(tags, profile, &mut caveats).map(|rules| streets::Way {
                id,
                nodes: nodes.to_vec(),
                rules,
            }));
        }
        Element::Relation { id, members, tags } => {
            restrictions.extend(restrictions::Relation::new(id, members, tags, &mut caveats))
        }
        Element::Node { .. } => {}
    })?;
    ways.sort_by_key(|way| way.id);
    ways.dedup_by_key(|way| way.id);

    let mut nodes: HashMap<_, _> = ways.iter().flat_map(|way| &way.nodes).map(|&id| (id, None)).collect();
    elements::read(path, format, &mut |element| {
        if let Element::Node { id, point, tags } = element
            && let Some(node) = nodes.get_mut(&id).filter(|_| point.is_on_earth())
            // Overpass may give a node a second time, without its tags.
            && (node.is_none() || !tags.0.is_empty())
        {
            *node = Some(streets::Node { coord: point.into(), rules: car::node(tags) });
        }
    })?;

    let model = options.model.unwrap_or(CostModel::Time);
    let streets = streets::Streets::new(&ways, &nodes, profile, model, &mut caveats);
    if streets.roads.is_empty() {
        return Err("it has no road that a car may drive".into());
    }
    let rules = restrictions::Rules::new(&restrictions, &streets, &mut caveats);
    Ok(caveats.finish(turns::build_map(streets, &rules, profile, model)))
}

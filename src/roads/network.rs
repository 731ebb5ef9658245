//! A road network that is ready to answer.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use super::import::Source;
use super::index::{
    Hierarchy, LabelBudget, Labelling, Labels, LandmarkDistances, Landmarks, LineScale, TopLabels,
};
use super::map::{Coord, Direction, RoadClass, RoadMap};
use super::routing::Scratch;
use super::snapping::{Place, RouteEnd, SnapGrid, Spot};
use super::storage::{cache, index_file};
use super::transit::Transit;
use super::walking::WalkingGraph;
use super::{Cost, CostModel, NetworkError, NetworkOptions, PlainNetwork};
use crate::cpu::prefetch;
use crate::model::Point;

/// A callback that is given the stage of a build, the steps done, and the steps in all.
pub(crate) type ReportProgress<'p> = &'p (dyn Fn(&'static str, usize, usize) + Sync);

/// A road network with its routing index. Share one between markets and threads.
pub struct Network {
    pub(super) map: RoadMap,
    pub(super) grid: SnapGrid,
    pub(super) line_scale: LineScale,
    pub(super) landmarks: Landmarks,
    pub(super) hierarchy: Hierarchy,
    /// None if they would pass the budget. The hierarchy is then searched instead.
    pub(super) labels: Option<Labels>,
    /// A network has these if it has transit nodes and no `labels`.
    pub(super) top_labels: Option<Arc<TopLabels>>,
    /// Only a network under the time model can have transit nodes.
    pub(super) transit: Option<Arc<Transit>>,
    /// It is built when the first walk is asked for.
    pub(super) walking: OnceLock<Option<WalkingGraph>>,
    pub(super) options: NetworkOptions,
    /// The working memory of routers that have been dropped.
    pub(super) spare_scratch: Mutex<Vec<Scratch>>,
}

impl Network {
    /// Opens an OpenStreetMap file, a DIMACS `.gr` file, a folder with `nodes.csv` and `edges.csv`, or
    /// a prepared index. The index is built if the cache has no sound and current one.
    pub fn open(path: impl AsRef<Path>, options: &NetworkOptions) -> Result<Self, NetworkError> {
        Self::open_with_progress(path.as_ref(), options, &|_, _, _| ())
    }

    pub(crate) fn open_with_progress(
        path: &Path,
        options: &NetworkOptions,
        progress: ReportProgress,
    ) -> Result<Self, NetworkError> {
        options.check().map_err(|cause| NetworkError::new(path, cause))?;
        let network = cache::open(path, options, progress)?;
        if !network.map.caveats.is_empty() {
            tracing::warn!("{}: {}", path.display(), network.map.caveats);
        }
        Ok(network)
    }

    /// The files from which the network at `path` is built. None for a prepared index.
    pub(crate) fn source_files(path: &Path) -> Vec<PathBuf> {
        let Ok(source) = Source::recognise(path) else { return Vec::new() };
        source.files().into_iter().map(Path::to_owned).collect()
    }

    pub(crate) fn from_plain(plain: PlainNetwork, options: &NetworkOptions) -> Result<Self, String> {
        Self::build(plain.into_map(options)?, options, &|_, _, _| ())
    }

    pub(super) fn build(
        map: RoadMap,
        options: &NetworkOptions,
        progress: ReportProgress,
    ) -> Result<Self, String> {
        let grid = SnapGrid::new(&map).ok_or("it has no road on which a car may stop")?;
        // The build has threads of its own, so that no other region's window waits behind a build.
        let threads = rayon::ThreadPoolBuilder::new().build().map_err(|error| error.to_string())?;
        let (hierarchy, landmarks) =
            threads.join(|| build_hierarchy(&map, progress), || Landmarks::new(&map));
        let Speedups { labels, top_labels, transit } = threads
            .install(|| build_labels_and_transit(&map, &hierarchy, options.label_budget_bytes, progress));
        let line_scale = LineScale::of(&map);
        Ok(Self {
            map,
            grid,
            line_scale,
            landmarks,
            hierarchy,
            labels,
            top_labels: top_labels.map(Arc::new),
            transit: transit.map(Arc::new),
            walking: OnceLock::new(),
            options: options.clone(),
            spare_scratch: Mutex::default(),
        })
    }

    /// Writes the prepared index, which [`Self::open`] reads without the source.
    pub(crate) fn save(&self, path: &Path) -> Result<(), NetworkError> {
        index_file::write(self, 0, path).map_err(|error| NetworkError::new(path, error))
    }

    /// The cost model that the network was prepared with.
    pub fn model(&self) -> CostModel {
        self.map.model
    }

    /// A place's decimetres east and north in the network's plane, which [`LineScale`] measures in.
    #[inline]
    pub(crate) fn position(&self, place: &Place) -> [f32; 2] {
        self.map.plane.position(place.coord)
    }

    /// Whether the best route from, or to, `source` may pass no transit node. Without transit nodes, all do.
    #[inline]
    pub(super) fn may_be_local(&self, direction: Direction, source: &Place, target: &Place) -> bool {
        let Some(transit) = &self.transit else { return true };
        transit.locality_filter(direction, source).may_be_local(self.position(target))
    }

    pub(crate) fn line_scale(&self) -> LineScale {
        self.line_scale
    }

    /// The labels, if they hold all hubs and their weights are lengths.
    pub(super) fn labels_of_lengths(&self) -> Option<&Labels> {
        self.labels.as_ref().filter(|_| self.model() == CostModel::Distance)
    }

    /// Starts loading what [`Self::landmark_distances_at`] will read first.
    #[inline]
    pub(crate) fn prefetch_landmark_distances(&self, end: &RouteEnd) {
        match end.spot {
            Spot::Junction(junction) => prefetch(&self.landmarks.by_junction[junction as usize]),
            along => along.prefetch(&self.map),
        }
    }

    pub(crate) fn landmark_distances(&self, place: &Place) -> LandmarkDistances {
        self.landmarks.distances(&self.map, place.spot)
    }

    #[inline]
    pub(crate) fn landmark_distances_at(&self, end: &RouteEnd) -> LandmarkDistances {
        self.landmarks.distances(&self.map, end.spot)
    }

    /// No route between two places, either way, has less weight or less length than this.
    #[inline(always)]
    pub(crate) fn lower_bound(&self, one: &LandmarkDistances, other: &LandmarkDistances) -> Cost {
        self.landmarks.lower_bound(one, other)
    }

    /// The points of each road of a class.
    pub(crate) fn shapes(&self, class: RoadClass) -> impl Iterator<Item = impl Iterator<Item = Point>> {
        let roads = (0..).zip(&self.map.roads).filter(move |(_, road)| road.class == class as u16);
        roads.map(|(id, _)| self.map.shapes.of(id).iter().map(|coord| coord.point()))
    }

    /// The first two points of each road on which a car may stop.
    pub(crate) fn kerbs(&self) -> impl Iterator<Item = [Point; 2]> {
        self.map.stopping_roads().map(|(id, _)| [0, 1].map(|at| Coord::point(self.map.shapes.of(id)[at])))
    }

    /// The junctions at which a car may stop.
    pub(crate) fn corners(&self) -> impl Iterator<Item = Point> {
        let junctions: BTreeSet<u32> =
            self.map.stopping_roads().flat_map(|(_, road)| road.junctions).collect();
        junctions.into_iter().map(|junction| self.map.junctions[junction as usize].coord.point())
    }

    pub(crate) fn attribution(&self) -> Option<&str> {
        self.map.attribution.as_deref()
    }
}

fn build_hierarchy(map: &RoadMap, progress: ReportProgress) -> Hierarchy {
    let hierarchy = Hierarchy::new(&map.graph, |done, all| progress("ranking junctions", done, all));
    hierarchy.clustered(Transit::node_count(map.graph.count()))
}

/// What is built on top of the hierarchy, so that a query need not search all of it.
struct Speedups {
    labels: Option<Labels>,
    top_labels: Option<TopLabels>,
    transit: Option<Transit>,
}

fn build_labels_and_transit(
    map: &RoadMap,
    hierarchy: &Hierarchy,
    max_bytes: u64,
    progress: ReportProgress,
) -> Speedups {
    // Under the distance model the landmarks bound routes well, and short trips are slower via transit nodes.
    let wants_transit = map.model == CostModel::Time;
    let transit_nodes = Transit::node_count(map.graph.count());
    // The labels of just the top ranks are of use only beside transit nodes.
    let budget = LabelBudget { max_bytes, partial_bytes: if wants_transit { max_bytes / 4 } else { 0 } };
    let on_progress = |done, all| progress("labelling junctions", done, all);
    let labelling = Labelling::new(map, hierarchy, transit_nodes, budget, on_progress);
    let hub_order = hierarchy.hub_order(transit_nodes);

    let mut transit = None;
    if wants_transit && labelling.ranks() >= transit_nodes {
        let on_progress = |done, all| progress("finding access nodes", done, all);
        transit = Transit::new(map, hierarchy, &labelling, &hub_order, on_progress);
        if transit.is_none() {
            tracing::info!("transit nodes do not suit this network, so matching will be slower");
        }
    }
    let left_out = transit.as_ref().map_or(0, |transit| transit.nodes);
    let is_whole = labelling.ranks() == map.graph.count();
    let labels = is_whole.then(|| Labels::new(map, hierarchy, &labelling, &hub_order, left_out));
    let top_labels = (!is_whole && transit.is_some()).then(|| TopLabels::new(&labelling, left_out));
    Speedups { labels, top_labels, transit }
}

/// Its size, cost model and kind of index, in a few words.
impl std::fmt::Debug for Network {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let model = if self.map.model == CostModel::Time { "time" } else { "distance" };
        write!(f, "{} junctions, {} roads, {model} model, ", self.map.junctions.len(), self.map.roads.len())?;
        if let Some(labels) = &self.labels {
            write!(f, "hub labels of {:.1} MB", labels.bytes() as f64 / 1e6)?;
        } else if let Some(labels) = &self.top_labels {
            write!(
                f,
                "a contraction hierarchy with hub labels of {:.1} MB at its top",
                labels.bytes() as f64 / 1e6
            )?;
        } else {
            write!(f, "a contraction hierarchy without hub labels")?;
        }
        if let Some(transit) = &self.transit {
            write!(f, ", transit nodes of {:.1} MB", transit.bytes() as f64 / 1e6)?;
        }
        Ok(())
    }
}

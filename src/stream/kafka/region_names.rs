//! The topic in which instances announce their regions.
//!
//! It ties each region to its partition for good. It also lets an instance whose configuration lacks a
//! new region pass on that region's trips, so that a rolling restart loses none.

use std::time::Duration;

use super::cluster::Cluster;
use super::compacted::read_compacted;
use super::inspector::Inspector;
use super::producer::Sender;
use crate::model::{Atlas, Region, quoted};
use crate::stream::log::{Fault, Outgoing, Topic};
use crate::stream::region_name;
use crate::stream::settings::KafkaSettings;

pub(in crate::stream) struct RegionNames {
    inspector: Inspector,
    topic: String,
    configured: Vec<Region>,
    announced: Vec<Region>,
    /// The end of the topic when `announced` was read.
    end: i64,
    atlas: Atlas,
}

impl RegionNames {
    pub fn new(cluster: &Cluster) -> Result<Self, Fault> {
        Ok(Self {
            inspector: Inspector::of_high_watermarks(&cluster.settings)?,
            topic: cluster.settings.topics.name(Topic::RegionNames),
            configured: cluster.regions.clone(),
            announced: Vec::new(),
            end: 0,
            atlas: Atlas::new(cluster.regions.clone()),
        })
    }

    /// The number of regions in the last [`Self::atlas`].
    pub fn count(&self) -> usize {
        self.atlas.regions().len()
    }

    /// Whether no instance with this `application_id` has ever started.
    pub fn is_unused(&self) -> Result<bool, Fault> {
        Ok(self.inspector.offsets(&self.topic, 0)?.end == 0)
    }

    /// Whether old trips could now reach a region that does not remember them.
    pub fn has_new_or_retired_region(&mut self, settings: &KafkaSettings) -> Result<bool, Fault> {
        self.atlas(settings)?;
        let is_new = |region: &Region| self.announced.iter().all(|other| other.name != region.name);
        if self.configured.iter().any(is_new) {
            return Ok(true);
        }
        // A retired region leaves a partition that has been written to, and that no region has.
        let events = settings.topics.name(Topic::RegionEvents);
        for partition in self.inspector.partitions(&events)? {
            let is_owned = self.announced.iter().any(|region| region.partition == partition);
            if !is_owned && self.inspector.offsets(&events, partition)?.end > 0 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The configured regions, and all others announced by now.
    pub fn atlas(&mut self, settings: &KafkaSettings) -> Result<&Atlas, Fault> {
        let end = self.inspector.offsets(&self.topic, 0)?.end;
        if end != self.end {
            self.announced = self.read(settings, end)?;
            self.end = end;
            self.atlas = Atlas::new(self.configured.clone());
            for region in &self.announced {
                self.atlas.learn(region.clone());
            }
        }
        Ok(&self.atlas)
    }

    fn read(&self, settings: &KafkaSettings, end: i64) -> Result<Vec<Region>, Fault> {
        let mut regions = Vec::new();
        for (key, value) in read_compacted(settings, &self.topic, 0, end)? {
            // To pass over a region would send its trips to another.
            regions.push(region_name::decode(&value).map_err(|error| {
                Fault::Fatal(format!(
                    "in {}, the record {} {error}; upgrade this instance or, if no uroad wrote it, send a \
                     tombstone with that key",
                    self.topic,
                    quoted(&key)
                ))
            })?);
        }
        Ok(regions)
    }

    /// Adds the configured regions, unless they contradict those announced.
    pub fn announce(&mut self, settings: &KafkaSettings) -> Result<(), Fault> {
        self.check_partitions(settings)?;
        let news: Vec<_> = self.configured.iter().filter(|region| !self.announced.contains(region)).collect();
        if !news.is_empty() {
            let sender = Sender::new(settings, &[])?;
            for region in news {
                self.warn_of_overlaps(region);
                let value = Some(region_name::encode(region));
                sender.send(&Outgoing::keyed(Topic::RegionNames, &region.name, value).in_partition(0))?;
            }
            sender.flush()?;
            // Another instance may have announced something else at the same moment.
            self.check_partitions(settings)?;
        }
        for region in &self.atlas.regions()[self.configured.len()..] {
            tracing::warn!(
                "region {} is not configured here; its trips wait for an instance that has it",
                region.name
            );
        }
        Ok(())
    }

    fn warn_of_overlaps(&self, region: &Region) {
        let Some(bounds) = region.bounds else { return };
        for other in &self.announced {
            if other.name != region.name && other.bounds.is_none_or(|theirs| bounds.overlaps(theirs)) {
                tracing::warn!(
                    "region {}'s new bounds may take ground from region {}; a trip booked there before must \
                     name its region if it is sent again, or it becomes a second trip",
                    region.name,
                    other.name
                );
            }
        }
    }

    fn check_partitions(&mut self, settings: &KafkaSettings) -> Result<(), Fault> {
        self.atlas(settings)?;
        for region in &self.configured {
            if let Some(conflict) = self.conflict(region) {
                return Err(Fault::Fatal(format!(
                    "region {} is configured on partition {}, but {conflict}; a region keeps its partition \
                     for good, so put it back, and give a new region an unused one",
                    region.name, region.partition
                )));
            }
        }
        Ok(())
    }

    fn conflict(&self, region: &Region) -> Option<String> {
        let mut others = self.announced.iter().filter(|other| other.name != region.name);
        if let Some(owner) = others.find(|other| other.partition == region.partition) {
            return Some(format!("that belongs to region {}", owner.name));
        }
        let earlier = self.announced.iter().find(|other| other.name == region.name)?;
        (earlier.partition != region.partition)
            .then(|| format!("it has been on partition {}", earlier.partition))
    }

    pub fn broker_answers(&self) -> bool {
        self.inspector.broker_answers(Some(&self.topic), Duration::from_secs(2))
    }
}

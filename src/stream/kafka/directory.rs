//! The topic in which instances announce their regions.
//!
//! It ties each region to its partition for good. It also lets an instance whose configuration lacks a
//! new region pass on that region's trips, so that a rolling restart loses none.
//!
//! The key is the region's name; the value is a [`stored`] [`Region`].

use std::time::Duration;

use rdkafka::consumer::Consumer;

use super::producer::Sender;
use super::reader::{Inspector, read_compacted};
use crate::model::{Atlas, Region, stored};
use crate::stream::KafkaSettings;
use crate::stream::log::{Fault, Outgoing, Topic};

const VERSION: u8 = 1;

pub(in crate::stream) struct Directory {
    inspector: Inspector,
    topic: String,
    configured: Vec<Region>,
    announced: Vec<Region>,
    /// The end of the topic when `announced` was read.
    end: i64,
    atlas: Atlas,
}

impl Region {
    pub(in crate::stream) fn to_stored(&self) -> Vec<u8> {
        stored::encode(VERSION, self)
    }

    pub(in crate::stream) fn from_stored(bytes: &[u8]) -> Option<Self> {
        stored::decode(VERSION, bytes)
    }
}

impl Directory {
    pub fn new(settings: &KafkaSettings, configured: Vec<Region>) -> Result<Self, Fault> {
        let (inspector, topic) =
            (Inspector::of_watermarks(settings)?, settings.topics.name(Topic::RegionNames));
        Ok(Self {
            inspector,
            topic,
            atlas: Atlas::new(configured.clone()),
            configured,
            announced: Vec::new(),
            end: 0,
        })
    }

    /// The configured regions, and all others announced by now.
    pub fn atlas(&mut self, settings: &KafkaSettings) -> Result<&Atlas, Fault> {
        let (_, end) = self.inspector.watermarks(&self.topic, 0)?;
        if end != self.end {
            let decode = |bytes: Vec<u8>| Region::from_stored(&bytes);
            let regions: Option<_> =
                read_compacted(settings, &self.topic, 0, end)?.into_values().map(decode).collect();
            let unknown = || {
                Fault::Fatal(format!("{} is not in this uroad's format; upgrade this instance", self.topic))
            };
            (self.announced, self.end) = (regions.ok_or_else(unknown)?, end);
            self.atlas = Atlas::new(self.configured.clone());
            self.announced.iter().for_each(|region| self.atlas.learn(region.clone()));
        }
        Ok(&self.atlas)
    }

    /// Adds the configured regions, unless they contradict those announced.
    pub fn announce(&mut self, settings: &KafkaSettings) -> Result<(), Fault> {
        self.check(settings)?;
        let mut news = self.configured.iter().filter(|region| !self.announced.contains(region)).peekable();
        if news.peek().is_some() {
            let sender = Sender::new(settings, &[])?;
            for region in news {
                let takes_from = |other: &&Region| {
                    region.bounds.is_some_and(|own| other.bounds.is_none_or(|theirs| own.overlaps(theirs)))
                };
                for other in
                    self.announced.iter().filter(|other| other.name != region.name).filter(takes_from)
                {
                    tracing::warn!(
                        "region {}'s new bounds may take ground from region {}; a trip booked there before must name \
                         its region if it is sent again, or it becomes a second trip",
                        region.name,
                        other.name
                    );
                }
                let (key, value) = (Some(region.name.as_bytes().to_vec()), Some(region.to_stored()));
                sender.send(&Outgoing {
                    topic: Topic::RegionNames,
                    partition: Some(0),
                    key,
                    value,
                    headers: Vec::new(),
                })?;
            }
            sender.flush()?;
            // Another instance may have announced something else at the same moment.
            self.check(settings)?;
        }
        for region in &self.atlas.regions()[self.configured.len()..] {
            tracing::warn!(
                "region {} is not configured here; its trips wait for an instance that has it",
                region.name
            );
        }
        Ok(())
    }

    fn check(&mut self, settings: &KafkaSettings) -> Result<(), Fault> {
        self.atlas(settings)?;
        let clash = |Region { name, partition, .. }: &Region| {
            let owner =
                self.announced.iter().find(|other| other.partition == *partition && other.name != *name);
            let earlier =
                self.announced.iter().find(|other| other.name == *name && other.partition != *partition);
            let fact = (owner.map(|owner| format!("that belongs to region {}", owner.name)))
                .or(earlier.map(|earlier| format!("it has been on partition {}", earlier.partition)))?;
            Some(format!(
                "region {name} is configured on partition {partition}, but {fact}; a region keeps its partition \
                 for good, so put it back and give a new region an unused one, or start afresh with a new \
                 application_id"
            ))
        };
        self.configured.iter().find_map(clash).map_or(Ok(()), |cause| Err(Fault::Fatal(cause)))
    }

    pub fn broker_answers(&self) -> bool {
        self.inspector.discard_events();
        self.inspector.0.fetch_metadata(Some(&self.topic), Duration::from_secs(2)).is_ok()
    }
}

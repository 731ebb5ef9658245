//! A client of a Confluent-compatible schema registry.

mod api;
mod id;
mod lookup;
mod patience;
mod subjects;

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use api::Api;
pub(crate) use api::{Login, RegistrySettings};
pub(crate) use id::SchemaHeaders;
pub(super) use id::SchemaId;
use patience::Patience;

use super::avro::WriterSchema;
use super::schemas::{InputKind, RecordKind};
use crate::sync::lock;

/// Ids come from producers, so the cache is emptied when it gets this large.
const MAX_CACHED: usize = 10_000;
/// A refusal is remembered only this long, since an id that is unknown now may be given out later.
const REFUSAL_LIFETIME: Duration = Duration::from_secs(2);
/// A schema that has been given up on is not asked for again this long, since each call may have to time out.
const FAILURE_LIFETIME: Duration = Duration::from_secs(60);

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum RegistryError {
    /// Asking again may help.
    #[error("the schema registry is unavailable: {0}")]
    Unavailable(String),
    #[error("the schema registry refused a schema: {0}")]
    Refused(String),
}

/// How a key or a value was written.
#[derive(Clone)]
pub(super) enum Serializer {
    Avro(Arc<WriterSchema>),
    /// JSON, or a key's plain text. Neither needs a schema to be read.
    Text,
}

pub(crate) struct Registry {
    api: Api,
    lookups: Mutex<HashMap<SchemaId, Lookup>>,
    patience: Mutex<Patience>,
    own_ids: Mutex<HashMap<RecordKind, u32>>,
    /// Held while a schema is registered. Apicurio can refuse one of two that come at the same moment.
    registration: Mutex<()>,
}

/// What the registry said of a schema id.
struct Lookup {
    serializer: Result<Serializer, RegistryError>,
    /// It matters only after a refusal.
    ask_again_at: Instant,
}

impl Registry {
    pub fn new(settings: &RegistrySettings) -> Result<Self, String> {
        Ok(Self {
            api: Api::new(settings)?,
            lookups: Mutex::default(),
            patience: Mutex::default(),
            own_ids: Mutex::default(),
            registration: Mutex::default(),
        })
    }

    /// How messages with that id were written.
    pub(super) fn serializer(&self, id: SchemaId) -> Result<Serializer, RegistryError> {
        if let Some(earlier) = lock(&self.lookups).get(&id)
            && (earlier.serializer.is_ok() || Instant::now() < earlier.ask_again_at)
        {
            return earlier.serializer.clone();
        }
        let mut serializer = lookup::serializer(&self.api, id);
        let mut lifetime = REFUSAL_LIFETIME;
        if let Err(RegistryError::Unavailable(cause)) = &serializer
            && self.gives_up_on(id)
        {
            let message =
                format!("the registry serves other schemas, but keeps failing for this one: {cause}");
            serializer = Err(RegistryError::Refused(message));
            lifetime = FAILURE_LIFETIME;
        }
        if !matches!(serializer, Err(RegistryError::Unavailable(_))) {
            let mut lookups = lock(&self.lookups);
            if lookups.len() >= MAX_CACHED {
                lookups.clear();
            }
            lookups.insert(
                id,
                Lookup { serializer: serializer.clone(), ask_again_at: Instant::now() + lifetime },
            );
        }
        serializer
    }

    /// Called when `id` could not be fetched. One schema that never comes must not hold up all other records.
    fn gives_up_on(&self, id: SchemaId) -> bool {
        let number = self.served_number().unwrap_or(if id == SchemaId::Number(1) { 2 } else { 1 });
        let serves_others = lookup::answers_for(&self.api, number);
        lock(&self.patience).has_run_out(id, serves_others, Instant::now())
    }

    /// An id for which the registry has answered before.
    fn served_number(&self) -> Option<u32> {
        let read = lock(&self.lookups).iter().find_map(|(id, lookup)| match id {
            SchemaId::Number(number) if lookup.serializer.is_ok() => Some(*number),
            _ => None,
        });
        read.or_else(|| lock(&self.own_ids).values().copied().min())
    }

    /// The id of our schema for a topic's values. It is registered only if the registry lacks it.
    pub(super) fn id_for_writing(&self, topic: &str, kind: RecordKind) -> Result<u32, RegistryError> {
        let known = || lock(&self.own_ids).get(&kind).copied();
        if let Some(id) = known() {
            return Ok(id);
        }
        let _turn = lock(&self.registration);
        // Another region may have had its turn meanwhile.
        if let Some(id) = known() {
            return Ok(id);
        }
        let id = subjects::id_for_writing(&self.api, topic, kind)?;
        lock(&self.own_ids).insert(kind, id);
        Ok(id)
    }

    /// Registers our schema for an input topic, unless its subject exists.
    pub fn create_subject(&self, topic: &str, kind: InputKind) -> Result<(), RegistryError> {
        let _turn = lock(&self.registration);
        subjects::create_if_absent(&self.api, topic, RecordKind::Input(kind))
    }
}

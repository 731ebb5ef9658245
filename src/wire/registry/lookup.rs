//! Fetches a writer's schema, with the schemas that it refers to.

use std::sync::Arc;

use serde_json::Value as Json;

use super::api::{Api, Failure, subject_path, unexpected_answer};
use super::id::{SchemaId, hyphenated};
use super::{RegistryError, Serializer};
use crate::model::quoted;
use crate::wire::avro::WriterSchema;

/// Counted through references of references. Each costs a call.
const MAX_REFERENCES: usize = 100;
const EIGHT_BYTE_ID: &str =
    "the registry has no such id; an id before the value must have four bytes, not eight";
const PROTOBUF: &str = "it is a Protobuf schema, and uroad reads only Avro and JSON";

pub(super) fn serializer(api: &Api, id: SchemaId) -> Result<Serializer, RegistryError> {
    let found = match id {
        SchemaId::Number(0x8000_0000..) => Err(Failure::Refused("no registry gives out negative ids".into())),
        SchemaId::Number(number) => {
            let answer = api.get(&format!("schemas/ids/{number}"));
            if number == 0 && matches!(answer, Err(Failure::Refused(_))) {
                return Err(RegistryError::Refused(EIGHT_BYTE_ID.into()));
            }
            read_answer(api, &answer?)
        }
        SchemaId::Guid(guid) => api
            .get(&format!("schemas/guids/{}", hyphenated(guid)))
            .and_then(|answer| read_answer(api, &answer)),
        SchemaId::ApicurioGlobal(number) => by_global_id(api, number),
    };
    match found {
        // Not every registry has every route. To wait for one would stall intake for good.
        Err(Failure::NotUnderstood(cause)) if is_a_registry(api) => {
            Err(RegistryError::Refused(format!("the registry does not know it: {cause}")))
        }
        found => Ok(found?),
    }
}

/// Tells a registry that lacks a route from a wrong URL, by a route that every registry has.
fn is_a_registry(api: &Api) -> bool {
    matches!(api.get("schemas/ids/1"), Ok(Json::Object(_)) | Err(Failure::Refused(_) | Failure::Denied(403)))
}

/// Whether the registry gives the schema with this id, or says in its own words that there is none.
pub(super) fn answers_for(api: &Api, number: u32) -> bool {
    matches!(api.get(&format!("schemas/ids/{number}")), Ok(Json::Object(_)) | Err(Failure::Refused(_)))
}

/// `answer` describes a schema, as those by id and by version do.
pub(super) fn read_answer(api: &Api, answer: &Json) -> Result<Serializer, Failure> {
    let text = answer["schema"].as_str().ok_or_else(unexpected_answer)?;
    // Apicurio has used the second name.
    match answer["schemaType"].as_str().or(answer["type"].as_str()) {
        None | Some("AVRO") => {
            let mut references = References::default();
            references.fetch_those_of(api, answer)?;
            avro(text, &references.texts)
        }
        Some("JSON") => Ok(Serializer::Text),
        Some("PROTOBUF") => Err(Failure::Refused(PROTOBUF.into())),
        Some(other) => Err(Failure::Refused(format!("its type is {}, not Avro or JSON", quoted(other)))),
    }
}

/// Apicurio's own API gives the bare schema, and its references in another call.
fn by_global_id(api: &Api, number: u64) -> Result<Serializer, Failure> {
    let text = match api.get_from_apicurio(&format!("ids/globalIds/{number}"))? {
        Json::Null => return Err(Failure::Refused("it is not Avro or JSON; Protobuf is not read".into())),
        schema => schema.to_string(),
    };
    if let Ok(serializer) = avro(&text, &[]) {
        return Ok(serializer);
    }
    let listed = api.get_from_apicurio(&format!("ids/globalIds/{number}/references"))?;
    let mut references = References::default();
    for reference in listed.as_array().into_iter().flatten() {
        // In the Confluent-compatible API, each artifact of the default group is a subject.
        let subject = reference["artifactId"].as_str().unwrap_or_default();
        let version = reference["version"].as_str().and_then(|version| version.parse().ok());
        references.fetch(api, subject, version)?;
    }
    avro(&text, &references.texts)
}

fn avro(text: &str, references: &[String]) -> Result<Serializer, Failure> {
    let schema = WriterSchema::parse_with_references(text, references).map_err(Failure::Refused)?;
    Ok(Serializer::Avro(Arc::new(schema)))
}

#[derive(Default)]
struct References {
    fetched_paths: Vec<String>,
    /// Each comes after those that it refers to.
    texts: Vec<String>,
}

impl References {
    fn fetch_those_of(&mut self, api: &Api, answer: &Json) -> Result<(), Failure> {
        for reference in answer["references"].as_array().into_iter().flatten() {
            let subject = reference["subject"].as_str().unwrap_or_default();
            self.fetch(api, subject, reference["version"].as_u64())?;
        }
        Ok(())
    }

    /// Without a version, it takes the latest.
    fn fetch(&mut self, api: &Api, subject: &str, version: Option<u64>) -> Result<(), Failure> {
        let version = version.map_or("latest".to_owned(), |version| version.to_string());
        let path = format!("{}/versions/{version}", subject_path(subject));
        if self.fetched_paths.contains(&path) {
            return Ok(());
        }
        if self.fetched_paths.len() == MAX_REFERENCES {
            return Err(Failure::Refused(format!("it refers to more than {MAX_REFERENCES} schemas")));
        }
        let referred = api.get(&path).map_err(|failure| explain(subject, failure))?;
        self.fetched_paths.push(path);
        self.fetch_those_of(api, &referred)?;
        let no_schema = || explain(subject, Failure::Refused("the registry gives no schema".into()));
        self.texts.push(referred["schema"].as_str().ok_or_else(no_schema)?.to_owned());
        Ok(())
    }
}

/// The registry has just answered for the schema itself, so any refusal is about this reference.
fn explain(subject: &str, failure: Failure) -> Failure {
    match failure {
        Failure::Refused(cause) | Failure::NotUnderstood(cause) => {
            Failure::Refused(format!("it refers to the subject {}, but {cause}", quoted(subject)))
        }
        other => other,
    }
}

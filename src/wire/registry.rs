//! A client of a Confluent-compatible schema registry.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value as Json, json};
use ureq::tls::{PemItem, RootCerts, TlsConfig, TlsProvider, parse_pem};

use super::RecordKind;
use super::avro::RecordShape;
use crate::model::quoted;
use crate::sync::lock;

const CONTENT_TYPE: &str = "application/vnd.schemaregistry.v1+json";
const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_ANSWER_BYTES: u64 = 1 << 20;
/// Ids come from producers, so the cache is emptied when it gets this large.
const MAX_CACHED: usize = 10_000;
/// An id that is unknown now may be given out later.
const REFUSAL_LIFETIME: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub(crate) struct RegistrySettings {
    pub url: String,
    /// The user's name and password.
    pub login: Option<(String, String)>,
    pub ca_file: Option<PathBuf>,
}

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum RegistryError {
    /// Asking again may help.
    #[error("the schema registry is unavailable: {0}")]
    Unavailable(String),
    #[error("the schema registry refused a schema: {0}")]
    Refused(String),
}

type Shape = Result<Arc<RecordShape>, RegistryError>;

pub(crate) struct Registry {
    agent: ureq::Agent,
    url: String,
    authorization: Option<String>,
    shapes: Mutex<HashMap<u32, (Shape, Instant)>>,
    registered: Mutex<HashMap<RecordKind, u32>>,
}

impl Registry {
    pub fn new(settings: &RegistrySettings) -> Result<Self, String> {
        let url = settings.url.trim().trim_end_matches('/').to_owned();
        let uri = url
            .parse::<ureq::http::Uri>()
            .ok()
            .filter(|uri| matches!(uri.scheme_str(), Some("http" | "https")));
        if uri
            .ok_or("registry.url must start with http:// or https://")?
            .authority()
            .is_some_and(|a| a.as_str().contains('@'))
        {
            return Err(
                "registry.url must not hold a password; set registry.username and registry.password".into()
            );
        }
        let roots = match &settings.ca_file {
            None => RootCerts::PlatformVerifier,
            Some(path) => {
                let pem = std::fs::read(path)
                    .map_err(|error| format!("registry.ca_file {}: {error}", path.display()))?;
                let certificate =
                    |item| if let Ok(PemItem::Certificate(found)) = item { Some(found) } else { None };
                let certificates: Vec<_> = parse_pem(&pem).filter_map(certificate).collect();
                if certificates.is_empty() {
                    return Err(format!("registry.ca_file {} holds no PEM certificate", path.display()));
                }
                RootCerts::new_with_certs(&certificates)
            }
        };
        let tls = TlsConfig::builder().provider(TlsProvider::NativeTls).root_certs(roots).build();
        let agent = ureq::Agent::config_builder()
            .tls_config(tls)
            .timeout_global(Some(TIMEOUT))
            .http_status_as_error(false);
        let basic = |(user, password): &(String, String)| {
            format!("Basic {}", BASE64_STANDARD.encode(format!("{user}:{password}")))
        };
        let (shapes, registered) = Default::default();
        Ok(Self {
            agent: agent.build().into(),
            url,
            authorization: settings.login.as_ref().map(basic),
            shapes,
            registered,
        })
    }

    /// The writer's schema of that id.
    pub(super) fn shape(&self, id: u32) -> Shape {
        let is_current =
            |(shape, since): &&(Shape, Instant)| shape.is_ok() || since.elapsed() < REFUSAL_LIFETIME;
        if let Some((shape, _)) = lock(&self.shapes).get(&id).filter(is_current) {
            return shape.clone();
        }
        let shape = match id > i32::MAX as u32 {
            true => Err(RegistryError::Refused("no registry gives out negative ids".into())),
            false => self.call(&format!("schemas/ids/{id}"), None).and_then(|answer| {
                let text = answer["schema"].as_str().ok_or_else(unexpected_answer)?;
                RecordShape::parse(text).map(Arc::new).map_err(RegistryError::Refused)
            }),
        };
        if !matches!(shape, Err(RegistryError::Unavailable(_))) {
            let mut shapes = lock(&self.shapes);
            if shapes.len() >= MAX_CACHED {
                shapes.clear();
            }
            shapes.insert(id, (shape.clone(), Instant::now()));
        }
        shape
    }

    /// Registers our schema for a topic's values, once, and returns its id.
    pub fn register(&self, topic: &str, kind: RecordKind) -> Result<u32, RegistryError> {
        if let Some(&id) = lock(&self.registered).get(&kind) {
            return Ok(id);
        }
        let answer = self
            .call(&format!("subjects/{topic}-value/versions"), Some(json!({"schema": kind.schema_text()})))?;
        let id = answer["id"].as_u64().and_then(|id| u32::try_from(id).ok()).ok_or_else(unexpected_answer)?;
        lock(&self.registered).insert(kind, id);
        Ok(id)
    }

    /// Gets `path`, or posts `body` to it.
    fn call(&self, path: &str, body: Option<Json>) -> Result<Json, RegistryError> {
        let unavailable = |error: &dyn ToString| RegistryError::Unavailable(error.to_string());
        let mut request =
            ureq::http::Request::builder().uri(format!("{}/{path}", self.url)).header("Accept", CONTENT_TYPE);
        if let Some(authorization) = &self.authorization {
            request = request.header("Authorization", authorization);
        }
        let response = match body {
            Some(body) => request
                .method("POST")
                .header("Content-Type", CONTENT_TYPE)
                .body(body.to_string())
                .map(|r| self.agent.run(r)),
            None => request.body(()).map(|request| self.agent.run(request)),
        };
        let mut response =
            response.map_err(|error| unavailable(&error))?.map_err(|error| unavailable(&error))?;
        let bytes =
            response.body_mut().with_config().limit(MAX_ANSWER_BYTES).read_to_vec().map_err(|error| {
                match error {
                    ureq::Error::BodyExceedsLimit(_) => {
                        RegistryError::Refused("the schema is larger than 1 MiB".into())
                    }
                    error => unavailable(&error),
                }
            })?;
        let answer: Json = serde_json::from_slice(&bytes).unwrap_or_default();
        match response.status().as_u16() {
            200 => Ok(answer),
            // A 404 from a proxy, or for a wrong URL, says nothing about the schema.
            404 | 409 | 422 if answer["error_code"].as_u64().is_some_and(|code| code != 404) => {
                Err(RegistryError::Refused(format!(
                    "the registry says {}",
                    quoted(answer["message"].as_str().unwrap_or_default())
                )))
            }
            status @ (401 | 403) => Err(unavailable(&format!(
                "it answers {status}; check registry.username and registry.password"
            ))),
            status => Err(unavailable(&format!("it answers {status} for /{path}"))),
        }
    }
}

fn unexpected_answer() -> RegistryError {
    RegistryError::Unavailable("its answer is not a schema registry's; check registry.url".into())
}

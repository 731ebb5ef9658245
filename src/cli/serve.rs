//! `uroad serve`

use std::sync::Arc;

use anyhow::{Context, Result};

use super::config::Config;
use super::flags::{ServiceRules, Setup};
use super::http;
use super::network::{self, Networks};
use super::signals::{reload_on_hangup, stop_on_signal};
use crate::observe::Board;
use crate::stream::{KafkaSettings, OpenNetwork, RegionSettings, Regions, Reread, Service};
use crate::wire::{Format, RegistrySettings};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    setup: Setup,
    /// Kafka's bootstrap servers, separated by commas [default: 127.0.0.1:9092]
    #[arg(long, value_name = "HOST:PORT")]
    brokers: Option<String>,
    /// The format of the outputs; inputs may be in any [default: avro]
    #[arg(long)]
    format: Option<Format>,
    /// Where /metrics, /healthz, /readyz, /quote, /search and the status page are served [default: 127.0.0.1:9464]
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    #[command(flatten)]
    rules: ServiceRules,
}

impl Arguments {
    /// Reads the configuration afresh, and applies the flags to it.
    fn settings(&self) -> Result<Settings> {
        let mut config = Config::load(&self.setup.sources(self.rules.keys()))?;
        if let Some(listen) = &self.listen {
            config.listen.clone_from(listen);
        }
        let mut kafka = config.kafka()?;
        if let Some(brokers) = &self.brokers {
            kafka.brokers.clone_from(brokers);
        }
        kafka.format = self.format.unwrap_or(kafka.format);
        let registry = config.registry_settings()?;
        Ok(Settings { config, kafka, registry })
    }
}

struct Settings {
    config: Config,
    kafka: KafkaSettings,
    registry: Option<RegistrySettings>,
}

impl Settings {
    /// The keys outside the regions that differ in `new`. A reload cannot change any of them.
    fn keys_needing_restart(&self, new: &Self) -> Vec<&'static str> {
        let mut keys = self.kafka.changed_keys(&new.kafka);
        if self.registry != new.registry {
            keys.push("registry");
        }
        if self.config.listen != new.config.listen {
            keys.push("listen");
        }
        if self.config.show_trips != new.config.show_trips {
            keys.push("show_trips");
        }
        if self.config.max_searches_per_second != new.config.max_searches_per_second {
            keys.push("max_searches_per_second");
        }
        keys
    }
}

pub(super) fn run(arguments: Arguments) -> Result<()> {
    let control = Arc::default();
    reload_on_hangup(&control)?;
    let settings = arguments.settings()?;
    let Settings { config, kafka, .. } = &settings;
    let registry = config.registry()?;
    require_a_network(&config.regions)?;

    let board = Arc::new(Board::new(config.atlas(), config.show_trips, config.max_searches_per_second));
    let address = http::serve(http::bind(config.address()?)?, &board, &kafka.topics)?;
    tracing::info!("status and metrics at http://{address}/");
    let regions = Regions::new(config.regions.clone(), network_opener());
    regions.load_if_lone()?;
    stop_on_signal(&control)?;

    let kafka = kafka.clone();
    let read_again = move || {
        let new = arguments.settings().map_err(|error| format!("{error:#}"))?;
        let keys_needing_restart = settings.keys_needing_restart(&new);
        Ok(Reread { regions: new.config.regions, open_network: network_opener(), keys_needing_restart })
    };
    let service = Service {
        kafka,
        regions,
        registry,
        board,
        control,
        read_again: Some(Box::new(read_again)),
        on_report: Box::new(|_| ()),
    };
    service.run().map_err(anyhow::Error::msg)?;
    tracing::info!("stopped");
    Ok(())
}

/// A region whose network is missing is only parked. If all are missing, there is nothing to serve.
fn require_a_network(regions: &[RegionSettings]) -> Result<()> {
    if regions.iter().any(|region| network::is_generated(&region.network) || region.network.exists()) {
        return Ok(());
    }
    for region in regions {
        region.network.metadata().with_context(|| region.network.display().to_string())?;
    }
    Ok(())
}

/// Regions on the same map share the network that one opener gives them. Another opener reads it again.
fn network_opener() -> OpenNetwork {
    let networks = Networks::default();
    Arc::new(move |region| networks.open(&region.network, &region.network_options))
}

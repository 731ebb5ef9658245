//! The command line: one file a command.

mod batch;
mod calibrate;
mod config;
mod connection;
mod demo;
mod flags;
mod generated_files;
mod http;
mod network;
mod output;
mod overwrite;
mod plausibility;
mod prepare;
mod progress;
mod rejections;
mod replay;
mod route;
mod send;
mod serve;
mod signals;
mod simulate;
mod tail;
mod trip;
mod trips;
mod usage;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use clap::{Parser, Subcommand};
#[cfg(feature = "experiments")]
pub(crate) use network::open as open_network;
use tracing_subscriber::EnvFilter;

/// Exact carpool matching on real road networks, from Kafka or from files.
///
/// Results go to standard output; progress and logs to standard error. The exit code is 0 when done,
/// 1 on failure and 2 for wrong usage. UROAD_LOG=debug logs more.
#[derive(Parser)]
#[command(name = "uroad", version, max_term_width = 110, after_help = "Start with: uroad demo")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the whole service on an embedded broker, with simulated commuters
    Demo(demo::Arguments),
    /// Match trips from Kafka, window by window
    Serve(serve::Arguments),
    /// Publish the trips, declines, road conditions and cancellations of a file to Kafka
    Send(send::Arguments),
    /// Print the service's outputs and dead letters as JSON Lines
    Tail(tail::Arguments),
    /// Say what has become of an offer or a request, and why
    Trip(trip::Arguments),
    /// Match the trips of two files in one window
    Match(batch::Arguments),
    /// Run the service's windows over two files, on the clock of created_time
    Replay(replay::Arguments),
    /// Give the distance, duration and least fare of each trip in a file
    Route(route::Arguments),
    /// Fit a weekly speed profile to trips that were really driven
    Calibrate(calibrate::Arguments),
    /// Build a network's routing index ahead of time
    Prepare(prepare::Arguments),
    /// Generate commuters on a network, to files or to Kafka
    Simulate(simulate::Arguments),
}

/// The `uroad` program. It is not part of the library's stable interface.
pub fn run_command_line() -> ExitCode {
    let Arguments { command } = Arguments::parse();
    start_logging(matches!(command, Command::Serve(_)));
    let result = match command {
        Command::Demo(arguments) => demo::run(arguments),
        Command::Serve(arguments) => serve::run(arguments),
        Command::Send(arguments) => send::run(&arguments),
        Command::Tail(arguments) => tail::run(&arguments),
        Command::Trip(arguments) => trip::run(&arguments),
        Command::Match(arguments) => batch::run(&arguments),
        Command::Replay(arguments) => replay::run(&arguments),
        Command::Route(arguments) => route::run(&arguments),
        Command::Calibrate(arguments) => calibrate::run(&arguments),
        Command::Prepare(arguments) => prepare::run(arguments),
        Command::Simulate(arguments) => simulate::run(&arguments),
    };
    let Err(error) = result else { return ExitCode::SUCCESS };
    // A reader that closes the pipe, as `head` does, has all that it wants.
    if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    output::note(format_args!("error: {error:#}"));
    if error.is::<usage::WrongUsage>() { ExitCode::from(2) } else { ExitCode::FAILURE }
}

fn start_logging(with_times: bool) {
    let mut filter =
        EnvFilter::try_from_env("UROAD_LOG").unwrap_or_else(|_| EnvFilter::new("error,uroad=info"));
    // At its most talkative, the HTTP client logs what it sends, password and all.
    for directive in ["ureq=off", "ureq_proto=off"] {
        filter = filter.add_directive(directive.parse().expect("the directive is valid"));
    }
    let logs = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(io::stderr)
        .with_target(false)
        .with_ansi(io::stderr().is_terminal())
        .log_internal_errors(false);
    if with_times { logs.init() } else { logs.without_time().init() }
}

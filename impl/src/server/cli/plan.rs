//! `leasehold plan`: what each of the paper's settings buys on a given network.
//!
//! The comparison is printed as comments, so that the whole output is a configuration file.

use super::failure::Failure;
use super::file::ClusterFile;
use super::output::{columns, print};
use super::setting::{FIRST_CLIENT_PORT, Network, Setting};
use super::units::{duration, millis, parse_duration};
use clap::ValueEnum;
use std::path::Path;
use std::time::Duration;

#[derive(clap::Args)]
pub struct Arguments {
    /// δ: the longest that a message takes, a disk sync included, while the network is stable
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    delta: Duration,
    /// δ*: the longest that one takes most of the time
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    delta_star: Duration,
    /// ε: the most by which any two nodes' clocks differ
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    epsilon: Duration,
    /// The setting to write the configuration for
    #[arg(long, default_value = "status-free-nice-reads")]
    setting: Setting,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let network = Network {
        delta: arguments.delta,
        delta_star: arguments.delta_star,
        epsilon: arguments.epsilon,
    };
    let text = format!(
        "# The longest that operations wait with δ = {delta}, δ* = {delta_star} and ε = {epsilon}.\n\
         # Messages take up to δ* in nice periods, and up to δ in stable ones.\n\
         #\n{table}#\n\
         # A read waits only if it conflicts with a write that is under way. The writes are at an\n\
         # idle leader; one sent to a follower takes up to a round trip more.\n\
         #\n\
         # Below is {setting}; --setting picks another. Put in your own name and addresses.\n\n\
         {configuration}",
        delta = millis(network.delta),
        delta_star = millis(network.delta_star),
        epsilon = millis(network.epsilon),
        table = compare(&network)?,
        setting = arguments.setting,
        configuration =
            (network.tune(arguments.setting)?).configuration("main", (FIRST_CLIENT_PORT..).take(3)),
    );
    ClusterFile::parse(Path::new("the planned configuration"), &text)?;
    print(&text)
}

fn compare(network: &Network) -> Result<String, Failure> {
    let headings = [
        "setting",
        "alpha",
        "beta",
        "nice read",
        "nice write",
        "stable read",
        "stable write",
        "in the paper",
    ];
    let mut rows = vec![Vec::from(headings.map(str::to_owned))];
    let show = |span| millis(duration(span));
    for &setting in Setting::value_variants() {
        let tuning = network.tune(setting)?;
        rows.push(vec![
            setting.to_string(),
            show(tuning.timing.alpha),
            tuning.timing.beta.map_or("off".to_owned(), show),
            show(tuning.nice.read),
            show(tuning.nice.rmw),
            show(tuning.stable.read),
            show(tuning.stable.rmw),
            setting.in_paper().heading().to_owned(),
        ]);
    }
    Ok(columns("# ", &rows))
}

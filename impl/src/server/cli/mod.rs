//! The `leasehold` command: one module for each subcommand, and the parts that they share.

mod backup;
mod check;
mod clock;
mod completions;
mod credentials;
mod dev;
mod failure;
mod faults;
mod file;
mod logging;
mod metrics;
mod output;
mod plan;
mod process;
pub mod proxy;
mod serve;
mod server;
mod setting;
mod status;
mod units;

use clap::{CommandFactory, Parser, Subcommand};
use failure::Failure;
use std::io::Write;
use std::process::ExitCode;

/// A replicated key-value store whose reads are linearizable and local at every node. It speaks the
/// Redis protocol.
#[derive(Parser)]
#[command(name = "leasehold", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a whole cluster on this machine, to try it out
    Dev(dev::Arguments),
    /// Run one node of a cluster
    ///
    /// SIGHUP makes it read its passwords and certificates again.
    Serve(serve::Arguments),
    /// Show each node's role, lease, lag and clock offset
    ///
    /// Exits with 0 if every node is ready and no id is in use twice, and with 1 if not.
    Status(status::Arguments),
    /// Compare the settings for a network, and print a configuration file
    Plan(plan::Arguments),
    /// Check a configuration file and the files that it names, and print what it means
    Check(check::Arguments),
    /// Copy a running or stopped node's data to one file
    Backup(backup::BackupArguments),
    /// Set up a node of a new cluster from a backup
    Restore(backup::RestoreArguments),
    /// Recover from clocks that were wrong
    #[command(subcommand)]
    Clock(clock::Command),
    /// Print a script that makes a shell complete this command's arguments
    Completions(completions::Arguments),
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Dev(arguments) => dev::run(&arguments),
        Command::Serve(arguments) => serve::run(&arguments),
        Command::Status(arguments) => status::run(&arguments),
        Command::Plan(arguments) => plan::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Backup(arguments) => backup::backup(&arguments),
        Command::Restore(arguments) => backup::restore(&arguments),
        Command::Clock(command) => clock::run(&command),
        Command::Completions(arguments) => completions::run(&arguments, &Arguments::command()),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(Failure::Reported(code)) => code,
        Err(failure) => {
            // With standard error closed, the exit code is all that can be said.
            let _ = writeln!(std::io::stderr(), "error: {failure}");
            failure.exit_code()
        }
    }
}

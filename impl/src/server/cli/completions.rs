//! `leasehold completions`: a completion script, made from the command line's own definition.

use super::failure::Failure;
use super::output::print;
use clap::Command;
use clap_complete::Shell;

#[derive(clap::Args)]
pub struct Arguments {
    /// The shell that will read it
    shell: Shell,
}

pub fn run(arguments: &Arguments, command: &Command) -> Result<(), Failure> {
    let mut script = Vec::new();
    let mut command = without_hidden_flags(command);
    clap_complete::generate(arguments.shell, &mut command, "leasehold", &mut script);
    print(&String::from_utf8_lossy(&script))
}

/// The generators offer hidden flags too, and ours break a node on purpose.
fn without_hidden_flags(command: &Command) -> Command {
    let shown = command.get_arguments().filter(|flag| !flag.is_hide_set());
    let mut copy = Command::new(&*command.get_name().to_owned().leak())
        .args(shown)
        .subcommands(command.get_subcommands().map(without_hidden_flags));
    if let Some(about) = command.get_about() {
        copy = copy.about(about.clone());
    }
    match command.get_version() {
        Some(version) => copy.version(&*version.to_owned().leak()),
        None => copy,
    }
}

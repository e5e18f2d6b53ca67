//! The `lincheck` command: checks history files and explains the verdicts.

mod args;
mod finding;
mod limits;

use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use clap::{CommandFactory, Parser};
use leasehold_lincheck::{Dialect, History, Interpretation, Limit, Options};

use args::Args;
use finding::{Finding, Status};
use limits::{Limited, Limits};

const STANDARD_INPUT: &str = "-";
const WATCH_INTERVAL: Duration = Duration::from_millis(10);

fn main() -> ExitCode {
    let mut args = Args::parse();
    if args.files.is_empty() {
        if io::stdin().is_terminal() {
            Args::command()
                .error(
                    clap::error::ErrorKind::MissingRequiredArgument,
                    "name a history file, or pipe one in",
                )
                .exit();
        }
        args.files.push(STANDARD_INPUT.into());
    }
    let status = check_files(&args).unwrap_or_else(|error| {
        complain(&format!("lincheck: {error}"));
        Status::BadInput
    });
    status.exit_code().into()
}

fn check_files(args: &Args) -> Result<Status, String> {
    let dialect = args.dialect()?;
    if let Some(page) = &args.html {
        refuse_to_overwrite_history(page, &args.files, &dialect)?;
    }
    let (mut overall, mut drawn, mut overrun) = (Status::Linearizable, None, None);
    for (position, path) in args.files.iter().enumerate() {
        let name = if path == STANDARD_INPUT {
            "standard input".into()
        } else {
            path.to_string_lossy()
        };
        let limits = Limits::starting_now(args.timeout, args.memory);
        // A check that overran cannot be stopped, so no other may start beside it.
        let finding = overrun
            .map_or_else(|| check_under_watch(path, args, &dialect, limits), Err)
            .unwrap_or_else(|limit| {
                overrun = Some(limit);
                Finding::Stopped(limit)
            });
        let status = finding.status();
        overall = overall.max(status);

        if status == Status::BadInput {
            complain(&finding.to_text(&name, false));
        }
        if args.json {
            print(&finding.to_json(&path.to_string_lossy(), args.order, limits.elapsed()))?;
        } else if status != Status::BadInput {
            print(&finding.to_text(&name, args.order))?;
        }
        if let (Some(page), Finding::Checked(checked)) = (&args.html, &finding)
            && drawn.is_none_or(|drawn| status == Status::NotLinearizable && drawn != status)
        {
            let written = File::create(page).and_then(|out| checked.write_html(&name, out));
            written.map_err(|error| format!("cannot write {}: {error}", page.display()))?;
            drawn = Some(status);
        }
        if position + 1 == args.files.len() {
            // Exiting frees a large history much sooner than dropping it does.
            std::mem::forget(finding);
        }
    }
    Ok(overall)
}

/// Catches `--html a.edn b.edn`, where a history has taken the place of the page's name.
fn refuse_to_overwrite_history(
    page: &Path,
    files: &[PathBuf],
    dialect: &Dialect,
) -> Result<(), String> {
    let Some(target) = page.canonicalize().ok().filter(|target| target.is_file()) else {
        return Ok(());
    };
    let is_input = files
        .iter()
        .any(|file| file.canonicalize().is_ok_and(|file| file == target));
    if is_input
        || File::open(&target).is_ok_and(|existing| History::read_with(existing, dialect).is_ok())
    {
        return Err(format!(
            "--html would overwrite the history {}",
            page.display()
        ));
    }
    Ok(())
}

/// Checks on another thread, so that this one can give up even while a read blocks.
fn check_under_watch(
    path: &Path,
    args: &Args,
    dialect: &Dialect,
    limits: Limits,
) -> Result<Finding, Limit> {
    let threads = args
        .threads
        .or_else(|| thread::available_parallelism().ok())
        .map_or(1, NonZeroUsize::get);
    let (path, dialect, interpretation) = (path.to_owned(), dialect.clone(), args.interpretation());
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        sender.send(check_file(
            &path,
            &dialect,
            &interpretation,
            threads,
            limits,
        ))
    });
    loop {
        match receiver.recv_timeout(WATCH_INTERVAL) {
            Ok(finding) => return Ok(finding),
            Err(RecvTimeoutError::Timeout) => limits.overrun().map_or(Ok(()), Err)?,
            Err(RecvTimeoutError::Disconnected) => {
                panic!("the check failed; this is a bug in lincheck")
            }
        }
    }
}

fn check_file(
    path: &Path,
    dialect: &Dialect,
    interpretation: &Interpretation,
    threads: usize,
    limits: Limits,
) -> Finding {
    let input: Box<dyn Read + Send> = match (path != STANDARD_INPUT).then(|| File::open(path)) {
        None => Box::new(io::stdin()),
        Some(Ok(file)) => Box::new(file),
        Some(Err(error)) => {
            return Finding::Refused {
                line: None,
                message: format!("cannot open it: {error}"),
            };
        }
    };
    let mut input = Limited::new(input, limits);
    let checked = History::read_on_threads(&mut input, dialect, threads).and_then(|history| {
        let options = Options::default()
            .threads(threads)
            .timeout(limits.time_left())
            .memory(limits.memory_left());
        history.check(interpretation, &options)
    });
    match (checked, input.reached) {
        (Ok(checked), _) => Finding::Checked(Box::new(checked)),
        (Err(_), Some(limit)) => Finding::Stopped(limit),
        (Err(error), None) => Finding::Refused {
            line: error.line(),
            message: error.to_string(),
        },
    }
}

/// A reader that has gone away, such as `head`, still leaves the exit status to report.
fn print(text: &str) -> Result<(), String> {
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write the result: {error}"))
        }
        _ => Ok(()),
    }
}

fn complain(text: &str) {
    // There is nowhere left to report a failure to report.
    let _ = writeln!(io::stderr(), "{text}");
}

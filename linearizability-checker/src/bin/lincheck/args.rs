//! The command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Parser, ValueEnum};
use leasehold_lincheck::{BuiltinModel, Dialect, Interpretation, UpdateResults, Value};

const EXIT_CODES: &str =
    "Exit status: 0 linearizable, 1 not linearizable, 2 bad input or usage, 3 gave up.
With several files it is the first of 2, 1, 3 and 0 that applies to any of them.";

/// Checks whether histories of concurrent operations are linearizable.
///
/// Reads Jepsen events (EDN, JSON or text logs) and operations with call and return timestamps.
/// The format is detected from the content.
#[derive(Parser)]
#[command(name = "lincheck", version, after_help = EXIT_CODES)]
pub struct Args {
    /// Histories to check; `-` or none reads standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,

    /// What the operations act on [default: inferred from their names]
    #[arg(long, value_name = "NAME", value_parser = model_names())]
    model: Option<BuiltinModel>,

    /// The state before any operation, in JSON or EDN [default: empty]
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true, value_parser = initial_value)]
    initial: Option<Value>,

    /// What a read of nil means
    #[arg(long, value_name = "MEANING", default_value = "empty")]
    nil_reads: NilReads,

    /// Whether values are Jepsen's [key value] tuples [default: detected]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    independent: Option<bool>,

    /// What writes, appends and additions return [default: detected]
    #[arg(long, value_name = "WHICH")]
    update_results: Option<Results>,

    /// What a field holds, as in ret=output or Input.Arg=input
    ///
    /// The roles are process, type, f, key, value, input, output, call, return, old, new, swapped
    /// and found.
    #[arg(long, value_name = "NAME=ROLE", value_delimiter = ',')]
    field: Vec<String>,

    /// A field that has no bearing on the verdict
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    ignore_field: Vec<String>,

    /// How operations with this field ended, as in ok:false=fail or error=info
    ///
    /// ok: it happened. empty: it happened and found nothing. fail: it did not happen. info: it may
    /// have. Without a VALUE, any but nil, false, 0 and "". The first rule that applies counts.
    #[arg(long, value_name = "FIELD[:VALUE]=OUTCOME")]
    outcome: Vec<String>,

    /// The operations that numbers or other names stand for, as in 0=get,1=put
    #[arg(long, value_name = "LIST")]
    op_names: Vec<String>,

    /// Give up on a file after this long, such as 500ms or 2m; `none` for no limit
    #[arg(long, value_name = "DURATION", default_value = "30s", value_parser = duration)]
    pub timeout: Duration,

    /// Give up on a file beyond this much memory, such as 300MB; `none` for no limit
    #[arg(long, value_name = "SIZE", default_value = "4GB", value_parser = size)]
    pub memory: usize,

    /// Threads that read the file and check its keys [default: the number of cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,

    /// Write a timeline: of the first file that is not linearizable, or else of the first
    #[arg(long, value_name = "OUT")]
    pub html: Option<PathBuf>,

    /// Print one line of JSON for each file
    #[arg(long)]
    pub json: bool,

    /// Print the order that was found, as the line on which each operation starts
    #[arg(long)]
    pub order: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum NilReads {
    /// The object was empty
    Empty,
    /// The result is not known, as in Knossos
    Unknown,
}

#[derive(Clone, Copy, ValueEnum)]
enum Results {
    /// The value that they leave
    After,
    /// The value that they found
    Before,
    /// Nothing to check
    Ignored,
}

impl Args {
    pub fn dialect(&self) -> Result<Dialect, String> {
        let mut dialect = Dialect::default();
        for rule in &self.field {
            dialect
                .field(rule)
                .map_err(|error| format!("--field: {error}"))?;
        }
        for name in &self.ignore_field {
            dialect.ignore_field(name);
        }
        for rule in &self.outcome {
            dialect
                .outcome(rule)
                .map_err(|error| format!("--outcome: {error}"))?;
        }
        for list in &self.op_names {
            dialect
                .op_names(list)
                .map_err(|error| format!("--op-names: {error}"))?;
        }
        Ok(dialect)
    }

    pub fn interpretation(&self) -> Interpretation {
        let mut interpretation = Interpretation::default();
        interpretation.model = self.model;
        interpretation.initial = self.initial.clone();
        interpretation.nil_is_unknown = self.nil_reads == NilReads::Unknown;
        interpretation.independent = self.independent;
        interpretation.update_results = self.update_results.map(|results| match results {
            Results::After => UpdateResults::After,
            Results::Before => UpdateResults::Before,
            Results::Ignored => UpdateResults::Ignored,
        });
        interpretation
    }
}

fn model_names() -> impl TypedValueParser<Value = BuiltinModel> {
    PossibleValuesParser::new(BuiltinModel::ALL.iter().map(|model| model.name()))
        .try_map(|name| name.parse())
}

fn initial_value(text: &str) -> Result<Value, leasehold_lincheck::ParseError> {
    if text.is_empty() {
        Ok(text.into())
    } else {
        text.parse()
    }
}

fn duration(text: &str) -> Result<Duration, String> {
    let duration = match text.parse() {
        _ if text == "none" => Duration::MAX,
        Ok(seconds) => Duration::try_from_secs_f64(seconds).map_err(|error| error.to_string())?,
        Err(_) => humantime::parse_duration(text).map_err(|error| error.to_string())?,
    };
    if duration.is_zero() {
        Err("must be above zero; `none` turns the limit off".into())
    } else {
        Ok(duration)
    }
}

fn size(text: &str) -> Result<usize, String> {
    if text == "none" {
        return Ok(usize::MAX);
    }
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = match unit.to_ascii_lowercase().as_str() {
        "k" | "kb" => Some(1e3),
        "m" | "mb" => Some(1e6),
        "g" | "gb" => Some(1e9),
        "kib" => Some(1024.0),
        "mib" => Some(1024.0 * 1024.0),
        "gib" => Some(1024.0 * 1024.0 * 1024.0),
        _ => None,
    };
    match (number.trim().parse::<f64>(), unit) {
        (Ok(number), Some(unit)) if number > 0.0 => Ok((number * unit) as usize),
        _ => Err("expected a size such as 300MB or 2GiB, or `none`".into()),
    }
}

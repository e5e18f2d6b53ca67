//! Writing to standard output, which may be a pipe that nobody reads any more.

use super::failure::Failure;
use std::io::{ErrorKind, Write, stdout};

/// Prints `text`. A reader that has gone, as `head` does, is no failure.
pub fn print(text: &str) -> Result<(), Failure> {
    let mut out = stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.map_err(Failure::cannot("write to standard output")),
    }
}

/// Lines up `rows` in columns, and starts each line with `margin`.
pub fn columns(margin: &str, rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        let cells = rows.iter().filter_map(|row| row.get(column));
        cells.map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let line = |row: &Vec<String>| {
        let cells = row.iter().enumerate();
        let cells = cells.map(|(column, cell)| format!("{cell:0$}", width(column)));
        let cells: Vec<_> = cells.collect();
        format!("{margin}{}\n", cells.join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}

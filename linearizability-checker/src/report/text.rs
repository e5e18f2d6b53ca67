//! The verdict and its reasons in a few lines of text.

use super::Subject;
use crate::Verdict;
use crate::value::excerpt;

const VALUE_CHARS: usize = 100;
const METADATA_CHARS: usize = 200;

pub(super) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub(super) fn conclusion<S>(verdict: &Verdict<S>) -> String {
    match verdict {
        Verdict::Linearizable(_) => "linearizable".into(),
        Verdict::NotLinearizable(_) => "not linearizable".into(),
        Verdict::GaveUp(limit) => format!("gave up at the {limit}"),
    }
}

pub(super) fn headline(subject: &impl Subject) -> String {
    format!("{} ({})", conclusion(subject.verdict()), subject.scope())
}

pub(super) fn names_a_node(field: &str) -> bool {
    let field = field.to_ascii_lowercase();
    let kinds = ["node", "host", "server", "replica", "member", "endpoint"];
    kinds.iter().any(|kind| field.starts_with(kind))
}

/// What an operation did, whether that is certain, and what else is known of it.
pub(super) fn action(subject: &impl Subject, index: usize, limit: usize) -> String {
    let doubt = match subject.span(index).returned {
        _ if index >= subject.len() => " (failed)",
        None => " (outcome unknown)",
        Some(_) => "",
    };
    let mut text = subject.action(index, limit) + doubt;
    let metadata = subject.metadata(index).into_iter();
    let metadata: Vec<_> = metadata
        .map(|(name, value)| format!("{name}: {value}"))
        .collect();
    if !metadata.is_empty() {
        text += &format!("  {{{}}}", excerpt(metadata.join(", "), METADATA_CHARS));
    }
    text
}

/// The account of any violation and the remarks, with a line break before each line.
pub(super) fn explanation(subject: &impl Subject) -> String {
    let remarks = subject.remarks().into_iter();
    remarks.fold(account(subject), |text, remark| text + "\n  " + &remark)
}

fn account(subject: &impl Subject) -> String {
    let Verdict::NotLinearizable(violation) = subject.verdict() else {
        return String::new();
    };
    let culprit = violation.operation;
    let columns = |index| {
        [
            subject.place(index),
            subject.client(subject.span(index).client),
        ]
    };
    let widths = [0, 1].map(|column| {
        violation
            .related
            .iter()
            .chain([&culprit])
            .chain(subject.failures_seen())
            .map(|&index| columns(index)[column].chars().count())
            .max()
            .unwrap_or(0)
    });
    let row = |index| {
        let ([place, client], [place_width, client_width]) = (columns(index), widths);
        format!(
            "\n    {place:place_width$}  {client:client_width$}  {}",
            action(subject, index, VALUE_CHARS)
        )
    };

    let heading = match violation.is_first {
        true => "First operation that cannot be placed:",
        false => {
            "An operation that cannot be placed (whether it is the first was too hard to decide):"
        }
    };
    let mut text = format!("\n  {heading}{}", row(culprit));
    text += match violation.states_are_complete {
        _ if violation.states.is_empty() => "",
        true => "\n  States possible at that point:",
        false => "\n  States possible at that point (there may be others):",
    };
    for state in &violation.states {
        text += &format!("\n    {}", subject.state(state, VALUE_CHARS));
        text.extend(
            subject
                .mismatch(culprit, state)
                .map(|mismatch| format!("  ({mismatch})")),
        );
    }
    if !subject.failures_seen().is_empty() {
        text += "\n  It saw the value of an operation that failed:";
        text.extend(subject.failures_seen().iter().map(|&index| row(index)));
    }
    if !violation.related.is_empty() {
        text += "\n  Operations that matter:";
        text.extend(violation.related.iter().map(|&index| row(index)));
    }
    text
}

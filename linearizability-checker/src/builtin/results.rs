//! Works out what additions and appends return: their argument, the new value or the old one.

use super::{Interpretation, UpdateResults};
use crate::history::{Entry, Origin, Verb};
use crate::{History, ParseError, Value, Verdict};

fn additions(history: &History) -> impl Iterator<Item = (&Entry, i64)> + Clone {
    history.operations.iter().filter_map(|op| {
        let adds = matches!(history.verb(&op.input), Verb::Add | Verb::Increment);
        match op.output() {
            Some(&Value::Int(result)) if adds => Some((op, result)),
            _ => None,
        }
    })
}

fn repeats(&(op, result): &(&Entry, i64)) -> bool {
    op.input.argument == Value::Int(result)
}

/// Whether every result is a zero, as Go leaves in a field that nobody set.
pub(super) fn are_unset(history: &History) -> bool {
    let mut results = additions(history);
    results.clone().any(|pair| !repeats(&pair))
        && results.all(|(op, result)| result == 0 && op.input.origin != Origin::Value)
}

/// Whether the results are counts.
pub(super) fn are_reported(history: &History) -> bool {
    let mut results = additions(history);
    let Some((_, first)) = results.clone().next() else {
        return false;
    };
    match results.clone().all(|pair| repeats(&pair)) {
        // In a field of its own, the same number every time is a lost update.
        true => results.all(|(op, result)| op.input.origin != Origin::Value && result == first),
        false => !are_unset(history),
    }
}

/// Tries the new count and then the old one, since files do not say which they have.
pub(super) fn decide(
    history: &History,
    mut solve: impl FnMut(UpdateResults) -> Result<Verdict<Value>, ParseError>,
) -> Result<(UpdateResults, Verdict<Value>), ParseError> {
    let stuck_at = |verdict: &Verdict<Value>| match verdict {
        Verdict::NotLinearizable(violation) => Some(&history.operations[violation.operation]),
        _ => None,
    };
    let after = solve(UpdateResults::After)?;
    let Some(culprit) = stuck_at(&after) else {
        return Ok((UpdateResults::After, after));
    };
    let before = solve(UpdateResults::Before)?;
    if stuck_at(&before).is_none_or(|other| other.return_time() > culprit.return_time()) {
        return Ok((UpdateResults::Before, before));
    }
    // One odd completion among those that repeat their amounts is no sign of counts.
    let mut odd = additions(history).filter(|pair| !repeats(pair));
    if let (Some((op, result)), None) = (odd.next(), odd.next())
        && op.input.origin == Origin::Value
        && op.input.argument != Value::Nil
        && (additions(history).count() == 1 || culprit.output() == Some(&culprit.input.argument))
    {
        let cause = format!(
            "`{}` was invoked with {} but completes with {result}; if additions return the count, pass --update-results after or before",
            history.name(&op.input),
            op.input.argument
        );
        return Err(ParseError::at(op.input.end_line, cause));
    }
    Ok((UpdateResults::After, after))
}

/// Which value the appends return, if either.
pub(super) fn append_results(history: &History, how: &Interpretation) -> Option<UpdateResults> {
    if how.update_results.is_some() || !history.names.iter().any(|name| name.verb == Verb::Append) {
        return how
            .update_results
            .filter(|&results| results != UpdateResults::Ignored);
    }
    let updates = history
        .operations
        .iter()
        .filter(|op| history.verb(&op.input).stores());
    let appends = updates
        .clone()
        .filter(|op| history.verb(&op.input) == Verb::Append);
    let mut results = appends.filter_map(|op| {
        Some((
            op.input.origin,
            op.input.argument.as_text()?,
            op.output()?.as_text()?,
        ))
    });
    if results
        .clone()
        .any(|(_, piece, result)| result != piece && result.ends_with(piece))
        && results.clone().all(|(_, _, result)| !result.is_empty())
    {
        return Some(UpdateResults::After);
    }
    if results
        .clone()
        .any(|(origin, piece, result)| origin == Origin::Value && piece == result)
    {
        return None;
    }
    let pieces: foldhash::HashSet<_> = updates
        .filter_map(|op| op.input.argument.as_text())
        .collect();
    let is_earlier = |(_, piece, result): (_, &str, &str)| {
        result != piece && !result.is_empty() && pieces.contains(result)
    };
    results.any(is_earlier).then_some(UpdateResults::Before)
}

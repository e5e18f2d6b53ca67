//! Works out what additions and appends return: their argument, the new value or the old one.

use foldhash::HashSet;

use super::{BuiltinModel, Interpretation, UpdateResults};
use crate::history::{Entry, Origin, Verb};
use crate::{History, ParseError, Value, Verdict};

const LONGEST_END_TRIED: usize = 32;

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
fn are_counts(history: &History) -> bool {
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

type Solver<'a> = &'a dyn Fn(&Interpretation) -> Result<Verdict<Value>, ParseError>;

/// The verdict, and a warning if it rests on the rarer reading of results. Files do not say whether
/// updates return the new value or the old one, so both are tried, and the better fit is left in `how`.
pub(super) fn settle(
    history: &History,
    model: BuiltinModel,
    how: &mut Interpretation,
    solve: Solver,
) -> Result<(Verdict<Value>, Option<String>), ParseError> {
    how.append_results = how
        .update_results
        .filter(|&results| results != UpdateResults::Ignored);
    let choose: fn(&mut Interpretation, UpdateResults) = match model {
        _ if how.update_results.is_some() => return Ok((solve(how)?, None)),
        BuiltinModel::Counter if are_counts(history) => |how, it| how.update_results = Some(it),
        BuiltinModel::Kv if appends_return_values(history) => {
            |how, it| how.append_results = Some(it)
        }
        _ => return Ok((solve(how)?, None)),
    };
    let stuck_at = |verdict: &Verdict<Value>| match verdict {
        Verdict::NotLinearizable(violation) => Some(&history.operations[violation.operation]),
        _ => None,
    };
    choose(how, UpdateResults::After);
    let after = solve(how)?;
    let Some(culprit) = stuck_at(&after) else {
        return Ok((after, None));
    };
    choose(how, UpdateResults::Before);
    let before = solve(how)?;
    if stuck_at(&before).is_none_or(|other| other.return_time() > culprit.return_time()) {
        let warning = "each update's result was taken for the value before it, which fits better than the value after it; --update-results says which it is";
        return Ok((before, Some(warning.into())));
    }
    choose(how, UpdateResults::After);
    if model == BuiltinModel::Counter {
        refuse_lone_count(history, culprit)?;
    }
    Ok((after, None))
}

/// One odd completion among those that repeat their amounts is a contradiction, not a sign of counts.
fn refuse_lone_count(history: &History, culprit: &Entry) -> Result<(), ParseError> {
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
    Ok(())
}

/// Whether the results of appends are values, rather than repetitions or receipts.
fn appends_return_values(history: &History) -> bool {
    if !history.names.iter().any(|name| name.verb == Verb::Append) {
        return false;
    }
    let updates = history.operations.iter();
    let updates = updates.filter(|op| history.verb(&op.input).stores());
    let appends = updates
        .clone()
        .filter(|op| history.verb(&op.input) == Verb::Append);
    let results = appends.filter_map(|op| Some((&op.input, op.output()?)));
    let results =
        results.filter(|(_, result)| result.as_text().is_some() && !result.says_success());
    let others = results
        .clone()
        .filter(|(request, result)| request.argument != **result);
    let mut others = others.filter_map(|(request, result)| Some((request, result.as_text()?)));
    if others.clone().next().is_none() {
        return false;
    }
    let pieces: HashSet<_> = updates
        .filter_map(|op| op.input.argument.as_text())
        .collect();
    // Where completions repeat their arguments, another's piece there is a contradiction.
    let mostly_repeat = 2 * others.clone().count() <= results.count();
    others.any(|(request, result)| {
        let ends_with_own = request
            .argument
            .as_text()
            .is_some_and(|piece| result.ends_with(piece));
        let mut ends = result.char_indices().rev().take(LONGEST_END_TRIED);
        let ends_with_any =
            pieces.contains(result) || ends.any(|(at, _)| pieces.contains(&result[at..]));
        let is_contradiction = mostly_repeat && request.origin == Origin::Value;
        !result.is_empty() && (ends_with_own || (ends_with_any && !is_contradiction))
    })
}

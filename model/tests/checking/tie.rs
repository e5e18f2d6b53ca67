//! The tie between the proof and the code notices when they part. None of this needs a solver.

use crate::{capped, manual_page};
use leasehold_model::{Mutant, exhaust, scenario};
use leasehold_specs::invariants::Property;
use std::fs;

const SOURCE: &str = env!("CARGO_MANIFEST_DIR");

/// What the search that catches `mutant` says, if it looks at `property` alone.
fn verdict(mutant: Mutant, property: Property) -> Option<String> {
    let mut scenario = scenario::catching(mutant);
    scenario.only = Some(property);
    let found = exhaust(scenario, capped()).counterexample?;
    Some(found.violation.detail)
}

#[test]
fn a_step_that_the_proof_does_not_allow_is_named_with_its_guard() {
    for (mutant, step, cause) in [
        ("accepts-stale-term", "handles Prepare", "`accepts_term("),
        (
            "acknowledges-before-sync",
            "handles",
            "`estimate_counts(n)`",
        ),
        (
            "acknowledgement-of-any-term",
            "handles Acknowledge",
            "`acknowledgement_counts(",
        ),
        (
            "keeps-last-estimate",
            "handles EstimateReply",
            "of recommit",
        ),
        ("admits-duplicates", "handles", "repeated"),
        ("renews-unchecked", "handles a tick", "`may_renew("),
        ("promise-without-epsilon", "handles", "takes_effect_at("),
        ("takeover-without-alpha", "handles", "takeover_wait_ends("),
        ("no-leaseholder-wait", "handles", "holders_are_aware("),
        ("lease-outstays", "reads", "lease_is_valid("),
        ("ignores-pending-batch", "reads", "waits_for_pending("),
        ("overlapping-grants", "handles a tick", "may_start_grant("),
        (
            "forgets-grants",
            "starts",
            "granted_from(1) is 0 in the code",
        ),
        (
            "no-restart-fence",
            "handles Commit",
            "`clears_restart_fence(",
        ),
        ("reuses-request-ids", "starts", "run(2) is 0 in the code"),
        ("joins-early", "handles Report", "`may_join("),
        ("keeps-future-grants", "handles Heartbeat", "of take_grant"),
        ("votes-in-doubt", "assumption", "`starts_in_doubt("),
        ("doubt-drops-estimate", "starts", "est(1)"),
        ("skew-above-epsilon", "assumption", "within_skew(now)"),
    ] {
        let detail = verdict(mutant.parse().unwrap(), Property::FollowsProof).expect(mutant);
        let is_named = detail.contains(step) && detail.contains(cause);
        assert!(is_named, "{mutant}: {detail}");
    }
}

/// Here the proof's guards are broken as the code is, which is what an edit of `rules.rs` does.
#[test]
fn a_rule_that_is_wrong_in_both_falsifies_a_named_conjunct() {
    for (mutant, conjunct) in [
        ("quorum-one-short", "chosen-ballots-live"),
        ("acknowledges-before-sync", "acks-are-durable"),
        ("promise-without-epsilon", "visible-is-due"),
        ("takeover-without-epsilon", "wait-is-over"),
        ("no-leaseholder-wait", "dropped-holders-have-expired"),
        ("overlapping-grants", "grants-follow-the-wait"),
        ("no-restart-fence", "followers-know-their-estimate"),
    ] {
        let detail = verdict(mutant.parse().unwrap(), Property::ProofInvariant).expect(mutant);
        assert!(detail.contains(conjunct), "{mutant}: {detail}");
    }
}

#[test]
fn the_proof_compiles_the_rules_that_ship() {
    let read = |path| fs::read_to_string(format!("{SOURCE}/{path}")).unwrap();
    let is_same = read("src/proof/symbolic/rules.rs") == read("../specs/src/rules.rs");
    assert!(is_same, "the first must be a link to the second");
}

#[test]
fn every_rule_is_in_the_proof_or_the_manual_says_why_not() {
    let files = fs::read_dir(format!("{SOURCE}/src/proof/protocol")).unwrap();
    let proof: String = (files.map(|f| fs::read_to_string(f.unwrap().path()).unwrap())).collect();
    let rules = fs::read_to_string(format!("{SOURCE}/../specs/src/rules.rs")).unwrap();
    let page = manual_page("proof.md");
    let (_, excuses) = page.split_once("rules are outside the proof").unwrap();
    let names = (rules.split("    fn ").skip(1)).filter_map(|rest| rest.split(['(', '<']).next());
    for name in names {
        let is_proved = proof.contains(&format!("{name}("));
        let is_excused = excuses.contains(&format!("`{name}`"));
        assert_ne!(is_proved, is_excused, "{name}");
    }
}

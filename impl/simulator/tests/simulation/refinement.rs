//! The tie to the proof is at work in the simulator.

use leasehold_model::Mutant;
use leasehold_simulator::checks::refinement::Refinement;
use leasehold_simulator::schedule::{Load, Setup};
use leasehold_simulator::world::World;

/// None of these does any harm to a calm cluster that is only just forming.
#[test]
fn a_step_that_the_proof_forbids_fails_a_run_before_it_does_harm() {
    for (mutant, cause) in [
        (Mutant::ForgetsGrants, "granted_from("),
        (Mutant::TakeoverWithoutLambda, "takeover_wait_ends("),
        (Mutant::FreshPromiseOnRecommit, "recommit_promise("),
    ] {
        let mut world = World::new(Setup::PLAIN, Load::NONE, mutant);
        world.audit.refinement = Some(Refinement::new(Setup::PLAIN.nodes, world.timing));
        world.form();
        let failure = world.audit.failure.expect("the tie notices");
        assert_eq!(failure.property, "follows-proof");
        assert!(failure.detail.contains(cause), "{failure}");
    }
}

#[test]
fn the_shipped_rules_always_run_under_it() {
    let mut world = World::new(Setup::PLAIN, Load::NONE, Mutant::None);
    world.form();
    world.assert_sound();
    assert!(world.audit.refinement.is_some());
}

//! Reads are local: they cost the cluster nothing.

use leasehold_simulator::checks::history::Action::{Get, Increment};
use leasehold_simulator::schedule::Load;
use leasehold_simulator::script::{formed, setups};

#[test]
fn the_number_of_peer_messages_does_not_depend_on_the_number_of_reads() {
    for setup in setups(1) {
        let traffic = |reads_per_round: usize| {
            let (mut world, _) = formed(setup, Load::NONE);
            let mut reads = Vec::new();
            for round in 0..300 {
                // Some reads conflict with these, and so have to wait.
                if round % 10 == 0 {
                    world.call(round % 3, 0, Increment(1));
                }
                reads.extend((0..reads_per_round).map(|n| world.call(n % 3, (n % 2) as u8, Get)));
                world.run_for(1);
            }
            world.run_for(50);
            world.assert_sound();
            let is_answered = |&read| matches!(world.outcome(read), Some(Ok(_)));
            assert!(reads.iter().all(is_answered));
            (world.frames_sent, world.digest)
        };
        // The digest says that even the frames' contents and times are the same.
        let without_reads = traffic(0);
        assert!(without_reads.0 > 1000);
        assert_eq!(traffic(1), without_reads);
        assert_eq!(traffic(60), without_reads);
    }
}

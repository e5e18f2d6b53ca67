//! Episodes of what operators do, by mistake or not.

use super::*;

pub(super) fn episodes() -> impl Strategy<Value = Vec<Fault>> {
    let twins = any::<bool>().prop_map(|is_blank| Harm::Twin { is_blank });
    prop_oneof![
        4 => old_copy(),
        3 => troubled(Just(Harm::Mistake(Mistake::DamagedFrame)), targets(), SOON),
        2 => troubled(strangers(), targets(), BRIEF),
        1 => troubled(Just(Harm::Mistake(Mistake::DeletedDirectory)), targets(), BRIEF),
        3 => troubled(Just(Harm::TornTail), prop_oneof![Just(All), targets()], SOON),
        2 => troubled(Just(Harm::Leap), prop_oneof![Just(All), targets()], BRIEF),
        2 => troubled(Just(Harm::Leap), prop_oneof![Just(All), targets()], 200..400),
        1 => troubled(Just(Harm::FullQuota), targets(), AT_ONCE),
        1 => vec![fault(LATER, Just(Now), targets(), twins, 10..60)],
        1 => vec![fault(LATER, Just(Now), targets(), Just(Harm::Diverge), AT_ONCE)],
        3 => vec![
            fault(LATER, steady_cues(), targets(), harms(), BRIEF),
            fault(BRIEF, steady_cues(), targets(), Just(Harm::Backup), AT_ONCE),
        ],
    ]
}

/// A harm, and an everyday one in the midst of it.
fn troubled(
    harm: impl Strategy<Value = Harm> + 'static,
    target: impl Strategy<Value = Target> + 'static,
    lasts: Range<Tenths>,
) -> Episode {
    let after = 0..lasts.end.max(LATER.end);
    vec![
        fault(LATER, steady_cues(), target, harm, lasts),
        fault(after, one_of(&[Now, Booted]), targets(), harms(), BRIEF),
    ]
}

fn old_copy() -> Episode {
    let meanwhile = prop_oneof![RESTART, Just(Harm::Echo), harms()];
    vec![
        fault(SOON, Just(Now), Just(All), Just(Harm::KeepCopy), AT_ONCE),
        fault(SOON, Just(Now), targets(), meanwhile, SOON),
        fault(
            30..90,
            Just(Now),
            Just(Actor),
            Just(Harm::Mistake(Mistake::OldCopy)),
            SOON,
        ),
        fault(SOON, one_of(&[Now, Booted]), targets(), harms(), BRIEF),
    ]
}

fn strangers() -> impl Strategy<Value = Harm> {
    any::<bool>().prop_map(|is_restored| Harm::Mistake(Mistake::Stranger { is_restored }))
}

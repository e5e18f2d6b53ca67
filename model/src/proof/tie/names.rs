//! The places of the variables and actions that the tie names, looked up once.

use crate::proof::SHIPPED;
use std::sync::LazyLock;

macro_rules! names {
    (variables: $($variable:ident)*; actions: $($action:ident)*;) => {
        pub(super) struct Names {
            $(pub(super) $variable: usize,)*
            pub(super) actions: Actions,
        }

        pub(super) struct Actions {
            $(pub(super) $action: usize,)*
        }

        pub(super) static NAMES: LazyLock<Names> = LazyLock::new(|| {
            let variable = |name| SHIPPED.vocabulary.variable(name).expect(name);
            let action = |name| SHIPPED.actions.iter().position(|a| a.name == name).expect(name);
            Names {
                $($variable: variable(stringify!($variable)),)*
                actions: Actions { $($action: action(stringify!($action)),)* },
            }
        });
    };
}

names! {
    variables:
        nodes skew oracle slowest clock trusts leader_clock tuning
        grantee granted_from granted_until given received_from received_until reign_from reign_until
        office term requested replied highest
        seen est owes_ack pending pending_promise
        proposing ballot first_promise acknowledged value promised last_promise chosen final_promise
        chosen_by highest_chosen latest_quorum
        committed applied log_value log_promise
        has_issued issued has_lease lease fence
        next_sequence submitted queued admitted place
        run first_run grants_from disk_started disk_run disk_tuning disk_grants_from disk_voter
        disk_seen disk_est disk_committed
        joined inquired heard heard_voter heard_seen heard_est heard_committed lost;
    actions:
        elapse tick judge_clock note_leader_clock
        grant take_grant win appoint
        step_down begin_term gather pledge give_estimate take_estimate recommit
        accept reaffirm take_status acknowledge propose status_round take_ack commit
        learn fetch install_snapshot apply
        renew take_lease
        invoke_read start_read finish_read
        submit admit reply
        sync restart lose_disk inquire report take_report join
        open_batch;
}

/// The values of `office`.
pub(super) mod office {
    pub(crate) const FOLLOWING: i64 = 0;
    pub(crate) const WAITING: i64 = 1;
    pub(crate) const GATHERING: i64 = 2;
    pub(crate) const LEADING: i64 = 3;
}

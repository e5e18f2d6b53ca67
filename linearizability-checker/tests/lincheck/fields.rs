//! Fields are understood, asked about or harmless.

use crate::{expect, in_turn, lincheck, timed};

const WRITE: &str = ":f :write :value 1";
const READ: &str = ":f :read :value 1";

/// The same operations as events, each with its argument and its result under these names.
fn events(argument: &str, result: &str, seen: u8) -> String {
    format!(
        "{{:Client 0 :TYPE :Invoke :Op :WRITE {argument} 1}}\n{{:client_id 0 :type :OK :f :write}}\n\
         {{:process 1 :type :invoke :f :Read}}\n{{:process 1 :type :ok :f :READ {result} {seen}}}\n"
    )
}

fn records(argument: &str, result: &str, seen: u8) -> String {
    let write = format!(":Op :WRITE {argument} 1");
    timed(&[&write, &format!(":operation :Read {result} {seen}")])
}

#[test]
fn events_and_records_take_the_same_names_in_any_case() {
    for form in [events, records] {
        for argument in [":value", ":input", ":VALUE", ":Input"] {
            for result in [":value", ":output", ":result", ":Value", ":RESULT"] {
                expect("", &form(argument, result, 1), 0, "");
                expect("", &form(argument, result, 7), 1, "→ 7");
            }
        }
    }
}

#[test]
fn an_argument_or_result_under_another_name_is_asked_about() {
    for form in [events, records] {
        for name in ["val", "ret", "zork", "Payload"] {
            let field = format!(":{name}");
            for (history, role) in [
                (form(&field, ":value", 7), "input"),
                (form(":value", &field, 7), "output"),
            ] {
                let flag = format!("--field {name}={role}");
                expect("", &history, 2, &flag);
                expect(&flag, &history, 1, "→ 7");
            }
        }
        expect("", &form(":node", ":value", 1), 2, "`WRITE` has no value");
        expect("", &form(":value", ":node", 1), 2, "has no result");
    }
    let beside_nil = timed(&[WRITE, READ, ":f :read :value nil :got 7"]);
    expect("", &beside_nil, 2, "--ignore-field got");
    let beside_value = timed(&[WRITE, ":f :read :value 1 :observed 7"]);
    expect("", &beside_value, 2, "--field observed=output");
    expect("--ignore-field observed", &beside_value, 0, "");
    let beside_filler = timed(&[WRITE, ":f :read :value 0 :val 1"]);
    expect("", &beside_filler, 2, "--field val=output");
    expect("--field val=output", &beside_filler, 0, "");
    expect(
        "",
        &in_turn(&["cas [nil 1] -> [nil 1] :won false"]),
        2,
        "--field won=swapped",
    );
    expect(
        "--model counter",
        &timed(&[":f :add :value 1 :now 7"]),
        2,
        "--field now=output",
    );
    let columns =
        "0 :invoke :write :x 1\n0 :ok :write :x 1\n0 :invoke :read :x nil\n0 :ok :read :x 2";
    expect("", columns, 2, "--field column5=ROLE");
    expect("--field value=key,column5=value", columns, 1, "→ 2");
    let timed_out = "{:process 9 :type :invoke :f :txn :steps [[:w :x 1]]}\n".to_owned()
        + &in_turn(&["txn [[:r :x 1]]"]);
    expect("", &timed_out, 2, "--field steps=input");
    let returned = in_turn(&["read nil -> nil :return 7"]);
    expect("", &returned, 2, "--field return=output");
    expect("--field return=output", &returned, 1, "→ 7");
    let elsewhere_too = timed(&[":f :write :value 1 :val 9", READ, ":f :read :val 7"]);
    expect("", &elsewhere_too, 2, "--field val=output");
    let amount = timed(&[":f :add :step 5", ":f :read :value 5"]);
    expect("", &amount, 2, "--field step=input");
}

#[test]
fn a_field_that_may_be_the_outcome_is_asked_about() {
    for (field, condition) in [
        (":ok false", "ok:false"),
        (":Success false", "Success:false"),
        (":is_ok 0", "is_ok:0"),
        (":status :timeout", "status:timeout"),
        (":status_code 503", "status_code:503"),
        (":err \"EOF\"", "err:EOF"),
        (":timed-out? true", "'timed-out?:true'"),
        (":fate :aborted", "fate:aborted"),
        (":reply {:ok false}", "reply.ok:false"),
        (":result :fail", "result:fail"),
        (":meta {:ok false}", "meta.ok:false"),
        (":state :info", "state:info"),
        (":output -1", "output:-1"),
        (":output false", "output:false"),
        (":output {:error \"x\"}", "output.error:x"),
        (":vanished true", "vanished:true"),
    ] {
        let history = |seen| timed(&[WRITE, &format!(":f :write :value 2 {field}"), seen]);
        let flag = |outcome| format!("--outcome {}={outcome}", condition.replace('\'', ""));
        expect(
            "",
            &history(READ),
            2,
            &format!("--outcome {condition}=fail"),
        );
        for (outcome, statuses) in [("fail", [0, 1]), ("info", [0, 0]), ("ok", [1, 0])] {
            expect(&flag(outcome), &history(READ), statuses[0], "");
            expect(
                &flag(outcome),
                &history(":f :read :value 2"),
                statuses[1],
                "",
            );
        }
    }
    let event = in_turn(&["cas [nil 1] -> [nil 1] :success false"]);
    expect("", &event, 2, "--field success=swapped");
    expect("--field success=swapped", &event, 1, "→ false");
    let unsaid = |ok| {
        timed(&[
            ":f :write :value 1 :ok true",
            &format!(":f :write :value 2 {ok}"),
            READ,
        ])
    };
    expect("", &unsaid(""), 2, "absent here");
    expect("", &unsaid(":ok nil"), 2, "--outcome ok:null");
    expect("--outcome ok:null=info", &unsaid(":ok nil"), 0, "");
    expect("--outcome ok:null=ok", &unsaid(":ok nil"), 1, "");
    let word = timed(&[":f :deq :output :empty"]);
    expect("", &word, 2, "--outcome output:empty");
    expect("--outcome output:empty=empty", &word, 0, "");
}

#[test]
fn harmless_fields_need_no_flag() {
    for extra in [
        ":time 5 :index 3 :node \"n1\"",
        ":ok true :error nil :status 200",
        ":Err \"\" :outcome :committed :reply :OK",
        ":zork 7 :latency_ms 3 :timeout 500 :leader false",
        ":trace {:spans [1 2]} :durable true :client \"c\" :process 0",
        ":_type :row :type :ok :client-id 1 :client_id 2",
        ":meta {:status :leader} :cause :failover",
        ":state :follower :level :info :data \"x\"",
    ] {
        let history = |seen: &str| {
            let operations = [":f :read :value nil", WRITE, seen];
            let operations = operations.map(|fields| format!("{fields} {extra}"));
            timed(&operations.each_ref().map(String::as_str))
        };
        expect("", &history(READ), 0, "");
        expect("", &history(":f :read :value nil"), 1, "");
    }
    let jepsen = "{:process 0 :type :invoke :f :write :value 1}\n\
                  {:process 0 :type :info :f :write :value 1 :error :timeout :exception {:via []}}\n";
    let absent = in_turn(&["read nil -> nil :error :not-found"]);
    expect("", &(jepsen.to_owned() + &absent), 0, "");
}

#[test]
fn a_key_under_another_name_is_asked_about() {
    let history = timed(&[
        ":f :write :reg :a :value 1",
        ":f :write :reg :b :value 2",
        ":f :read :reg :a :value 1",
    ]);
    expect("", &history, 2, "--field reg=key");
    expect("--field reg=key", &history, 0, "on 2 keys");
}

#[test]
fn wrapped_values_are_asked_about_and_stored_maps_are_not() {
    let result = timed(&[WRITE, ":f :read :result {:value 1 :rev 4}"]);
    expect("", &result, 2, "--field output.value=output");
    expect("--field output.value=output", &result, 0, "");
    let argument = timed(&[":f :write :input {:value 1}", ":f :read :output 1"]);
    expect("", &argument, 2, "--field input.value=input");
    expect("--field input.value=input", &argument, 0, "");
    expect("--field input=input", &argument, 1, "");
    let keyed = in_turn(&[
        "write {:key :a :value 1}",
        "write {:key :b :value 2}",
        "read {:key :a} -> {:key :a :value 1}",
    ]);
    expect("", &keyed, 2, "--field value.key=key");
    expect("--field value.key=key", &keyed, 0, "2 keys");
    let stored = in_turn(&["write {:value 1}", "read nil -> {:value 2}"]);
    expect(
        "",
        &in_turn(&["cas [nil {:value 1}]", "read nil -> {:value 1}"]),
        0,
        "",
    );
    expect(
        "",
        &in_turn(&["add {:value 1}", "read nil -> [{:value 1}]"]),
        0,
        "",
    );
    expect("", &stored, 1, "");
}

#[test]
fn go_records() {
    let history = |seen: &str| {
        timed(&[
            ":Input {:Op 0 :Key :k :Value 0} :Output {:Value 0 :Found false :Err :ErrNoKey}",
            ":Input {:Op 1 :Key :k :Value 1} :Output {:Value 0 :Found false :Err :OK}",
            ":Input {:Op 2 :Key :k :From 1 :To 2} :Output {:Unknown true}",
            &format!(":Input {{:Op 0 :Key :k}} :Output {{:Value {seen} :Found true}}"),
        ])
    };
    expect("", &history("2"), 2, "--op-names 0=get");
    expect("--op-names 0=get,1=put", &history("2"), 2, "line 3");
    expect("--op-names get,put,cas", &history("2"), 0, "");
    expect("--op-names 2=cas,1=put,0=get", &history("3"), 1, "");
    let versioned = timed(&[":Input {:Op :put :Value 1 :Version 3}"]);
    expect("", &versioned, 2, "--ignore-field Input.Version");
    expect("--ignore-field version", &versioned, 0, "");
}

#[test]
fn keys_inside_arguments() {
    let tuples = |seen| {
        in_turn(&[
            "WRITE [:a 1]",
            "WRITE [:b 2]",
            "CAS [:a 1 3]",
            "cas [:b 1 3] -> false",
            seen,
        ])
    };
    expect("", &tuples("READ [:a nil] -> [:a 3]"), 0, "2 keys");
    expect("", &tuples("READ [:b nil] -> [:b 3]"), 1, "2 keys");
    expect("", &tuples("READ [:b nil] -> [:a 3]"), 2, "key differs");
    expect("", &in_turn(&["cas [nil [1 2]]", "write [3 4]"]), 0, "");
    let beside_fields = timed(&[":f :cas :value [:a nil 1]", ":f :read :key :a :value 1"]);
    expect("", &beside_fields, 0, "");
    let lone = timed(&[
        ":f :put :input [:a 1]",
        ":f :put :input [:b 2]",
        ":f :get :input :a :output 1",
    ]);
    expect("", &lone, 0, "2 keys");
}

#[test]
fn times_with_zones() {
    let history = |call: &str| {
        format!(
            r#"{{"f": "write", "value": 1, "start": "2026-01-01T00:00:00Z", "end": "2026-01-01T01:00:01.5+01:00"}}
               {{"f": "write", "value": 2, "start": "2026-01-01T00:00:00Z", "end": "0001-01-01T00:00:00Z"}}
               {{"f": "read", "value": null, "start": {call}, "end": "2026-01-01T00:00:03Z"}}"#
        )
    };
    expect("", &history(r#""2025-12-31T19:00:01.5-05:00""#), 0, "");
    expect(
        "",
        &history(r#""2025-12-31T19:00:01.500000001-05:00""#),
        1,
        "by only 1 ns",
    );
    expect("", &history(r#""2026-01-01T00:00:01""#), 2, "with a zone");
    expect("", &history("5"), 2, "mixes dates with numbers");
}

#[test]
fn malformed_flags_are_refused() {
    for flag in [
        "--field=ret",
        "--field=a=b",
        "--outcome=ok:false",
        "--op-names=0=",
    ] {
        let run = lincheck(&[flag], timed(&[WRITE]));
        assert_eq!((run.status, run.out.as_str()), (2, ""), "{flag}");
    }
}

//! The `operations.json` of etcd's robustness tests.

use serde_json::{Value, json};

use crate::expect;

type Exchange = (Value, Value);

fn file(exchanges: &[Exchange], clients: usize) -> String {
    let record = |(at, (input, output)): (usize, &Exchange)| {
        let returned = if output["Error"].is_string() {
            0
        } else {
            10 * at + 15
        };
        let record = json!({"ClientId": at % clients, "Input": input, "Call": 10 * at + 10, "Output": output, "Return": returned});
        format!("{record}\n")
    };
    exchanges.iter().enumerate().map(record).collect()
}

fn range(asked: Value, found: &[(&str, Value)], revision: u8) -> Exchange {
    let pair =
        |(key, value): &(&str, Value)| json!({"Key": key, "Value": value, "ModRevision": revision});
    let pairs: Vec<_> = found.iter().map(pair).collect();
    (
        json!({"Type": "range", "Range": asked, "Txn": null}),
        json!({"Range": {"KVs": pairs, "Count": found.len()}, "Revision": revision}),
    )
}

fn get(key: &str, value: Option<&str>) -> Exchange {
    let found = value.map(|value| (key, json!({"Value": value, "Hash": 0})));
    range(
        json!({"Start": key, "End": "", "Revision": 0}),
        found.as_slice(),
        2,
    )
}

fn txn(conditions: Value, operations: Value, deleted: u8, revision: u8) -> Exchange {
    (
        json!({"Type": "txn", "Range": null, "Txn": {"Conditions": conditions, "OperationsOnSuccess": operations, "OperationsOnFailure": null}}),
        json!({"Txn": {"Failure": false, "Results": [{"KVs": null, "Deleted": deleted}]}, "Revision": revision}),
    )
}

fn putting(key: &str, value: &str) -> Value {
    json!({"Type": "put-operation", "Put": {"Key": key, "Value": {"Value": value}, "LeaseID": 7}})
}

fn put(key: &str, value: &str, revision: u8) -> Exchange {
    txn(Value::Null, json!([putting(key, value)]), 0, revision)
}

#[track_caller]
fn after_a_put(rest: &[Exchange], status: i32, said: &str) {
    let exchanges = [&[put("a", "1", 2)], rest].concat();
    expect("", &file(&exchanges, 2), status, said);
}

#[test]
fn gets_puts_and_deletes() {
    let delete = |deleted| {
        let operation = json!({"Type": "delete-operation", "Delete": {"Key": "a"}});
        txn(Value::Null, json!([operation]), deleted, 3)
    };
    after_a_put(
        &[
            get("a", Some("1")),
            get("b", None),
            delete(1),
            get("a", None),
        ],
        0,
        "",
    );
    after_a_put(&[put("a", "2", 3), get("a", Some("1"))], 1, "line 3");
    after_a_put(&[delete(0)], 1, "line 2");
    after_a_put(&[put("a", "", 3), get("a", None)], 1, "line 3");
    let hashed = [("a", json!({"Hash": 0xb0bc_0c82_u32}))];
    let long = put("a", "abcdefghijklmnopqrstuvwxyz", 3);
    after_a_put(&[long, range(json!({"Start": "a"}), &hashed, 3)], 0, "");
}

#[test]
fn an_error_leaves_the_outcome_unknown() {
    let lost = (
        put("a", "2", 0).0,
        json!({"Error": "context deadline exceeded"}),
    );
    let [one, two] = ["1", "2"].map(|value| get("a", Some(value)));
    after_a_put(&[lost.clone(), one.clone(), two.clone()], 0, "");
    after_a_put(&[lost, two, one], 1, "");
}

#[test]
fn a_put_on_condition_of_a_revision_is_a_cas() {
    let swap = |expected: u8, value, revision| {
        let condition = json!([{"Key": "a", "ExpectedRevision": expected}]);
        txn(condition, json!([putting("a", value)]), 0, revision)
    };
    after_a_put(&[swap(2, "2", 3), swap(3, "3", 4)], 0, "");
    after_a_put(&[swap(2, "2", 3), swap(2, "3", 4)], 1, "cas");
    after_a_put(&[swap(0, "2", 3)], 1, "cas");
}

#[test]
fn wider_requests_count_for_what_they_say_of_each_key() {
    let warning = "1 of etcd's requests";
    let both = txn(
        Value::Null,
        json!([putting("a", "2"), putting("b", "3")]),
        0,
        3,
    );
    after_a_put(&[both.clone(), get("b", Some("3"))], 0, warning);
    after_a_put(&[both, get("a", Some("1"))], 1, warning);
    let old = [("a", json!({"Value": "1"}))];
    let past = range(json!({"Start": "a", "Revision": 2}), &old, 3);
    after_a_put(&[put("a", "2", 3), past], 0, warning);
    let list = range(json!({"Start": "a", "End": "z"}), &old, 3);
    after_a_put(&[put("a", "2", 3), list], 1, warning);
    let revoke = (
        json!({"Type": "leaseRevoke", "LeaseRevoke": {"LeaseID": 7}}),
        json!({"LeaseRevoke": {}, "Revision": 3}),
    );
    after_a_put(&[revoke, get("a", None)], 0, warning);
}

#[test]
fn the_file_of_one_client_is_not_taken_for_the_whole() {
    expect(
        "",
        &file(&[get("a", Some("1"))], 1),
        2,
        "cat client-*/operations.json",
    );
}

//! The page that `--html` writes.

use std::process::Command;

use leasehold_lincheck::{Annotation, ClientId, Model, Operation, Report, Time, check};

use crate::{in_turn, lincheck, timed};

fn page(history: &str) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    assert!(lincheck(&["--html", file.path().to_str().unwrap()], history).status < 2);
    std::fs::read_to_string(file).unwrap()
}

fn history_with_markup() -> String {
    let markup = r#""\"></script><img src=x>""#;
    format!(
        "{{:process :nemesis :type :info :f :start :value {markup}}}\n{{:process {markup} :type :invoke :f :write :value 0}}\n"
    ) + &in_turn(&["write 5"; 300])
        + &in_turn(&[&format!("write {markup}"), "read nil -> 5"])
        + &in_turn(&["write 5"; 300])
}

#[test]
fn shows_lanes_points_faults_and_the_violation_with_values_as_text() {
    let page = page(&history_with_markup());
    for part in [
        "<div>process 0</div>",
        "<div>faults</div>",
        "id=\"violation\"",
        "bar related",
        "bar unknown",
        "&#60;img",
    ] {
        assert!(page.contains(part), "{part}");
    }
    assert_eq!(page.matches("<circle").count(), 301);
    assert!(!page.contains("<img") && !page.contains("http:") && !page.contains("https:"));
}

#[test]
fn shows_nodes_states_and_the_failed_write() {
    let page = page(&timed(&[
        ":f :append :value :a :node \"<n1>\"",
        ":f :append :value :b :term 4",
        ":f :put :value :c :type :fail",
        ":f :get :value :c",
    ]));
    for part in [
        "@&#60;n1&#62;</span>",
        "{term: 4}",
        "bar failed",
        ">&#34;a&#34;</b>",
        ">&#34;ab&#34;</b>",
    ] {
        assert!(page.contains(part), "{part}");
    }
}

#[test]
fn stays_under_two_megabytes_with_the_longest_states_and_metadata() {
    let text = "&".repeat(300);
    let fault = format!("{{:process :nemesis :f \"{text}\" :call 9 :return 9}}\n");
    let write = |at| {
        format!(
            "{{:process \"{at}{text}\" :f :write :value \"{text}\" :node \"{text}\" :call {at} :return {at}}}\n"
        )
    };
    let history = fault.repeat(200) + &(0..1100).map(write).collect::<String>();
    assert!(page(&history).len() < 2_000_000);
}

/// Accepts every operation that answers true.
struct Agreeable;

impl Model for Agreeable {
    type State = ();
    type Input = &'static str;
    type Output = bool;

    fn init(&self) {}

    fn step(&self, (): &(), _: &&str, output: Option<&bool>) -> impl IntoIterator<Item = ()> {
        (output != Some(&false)).then_some(())
    }
}

#[test]
fn stays_under_two_megabytes_for_a_million_operations_of_the_worst_kind() {
    let text: &str = "&".repeat(300).leak();
    let operation = |at| {
        Operation::returned(
            ClientId(u64::MAX - at),
            Time(at),
            text,
            Time(at),
            at != 900_000,
        )
    };
    let history: Vec<_> = (0..1_000_000).map(operation).collect();
    let faults: Vec<_> = (899_000..901_000)
        .map(|at| Annotation::at(Time(at), text))
        .collect();
    let mut page = Vec::new();
    Report::new(&history, &check(&Agreeable, &history))
        .annotations(&faults)
        .title(text)
        .write_html(&mut page)
        .unwrap();
    assert!(page.len() < 2_000_000, "{}", page.len());
    assert!(
        String::from_utf8(page)
            .unwrap()
            .contains("title=\"#900000 at")
    );
}

#[test]
#[ignore = "needs chromium"]
fn opens_in_a_browser_with_the_violation_in_view() {
    let probe = "<script>const box = violation.getBoundingClientRect(); \
                 document.title = `in view: ${box.left > 0 && box.right < innerWidth}, images: ${document.images.length}`</script>";
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("page.html");
    std::fs::write(&path, page(&history_with_markup()) + probe).unwrap();
    let profile = format!(
        "--user-data-dir={}",
        folder.path().join("profile").display()
    );
    let flags = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-background-networking",
        "--dump-dom",
        &profile,
    ];
    let output = Command::new("chromium")
        .args(flags)
        .arg(path)
        .output()
        .expect("chromium");
    assert!(
        String::from_utf8_lossy(&output.stdout).contains("<title>in view: true, images: 0</title>")
    );
}

//! `leasehold completions`.

use crate::support::{assert_has, leasehold, run};

#[test]
fn each_shell_is_offered_every_flag_but_the_hidden_ones() {
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        let script = run(&mut leasehold(["completions", shell])).success();
        for word in ["restore", "listen-peer", "delta-star", "version"] {
            assert_has(&script, word);
        }
        assert!(!script.contains("fault-"), "{shell}");
    }
    assert_has(
        &run(&mut leasehold(["completions", "csh"])).failure(2),
        "possible values",
    );
}

#[test]
fn bash_completes_a_flag_and_its_value() {
    let complete = |words: &str| {
        let script = format!(
            r#"eval "$("$0" completions bash)"
            COMP_WORDS=({words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
            _leasehold leasehold "${{COMP_WORDS[COMP_CWORD]}}" "${{COMP_WORDS[COMP_CWORD - 1]}}"
            echo "${{COMPREPLY[@]}}""#
        );
        let binary = env!("CARGO_BIN_EXE_leasehold");
        run(std::process::Command::new("bash").args(["-c", &script, binary])).success()
    };
    assert_eq!(complete("leasehold serve --data"), "--data-dir\n");
    assert_eq!(complete("leasehold dev --setting c"), "cht\n");
}

//! The build script, told what cargo would tell it of a target.

use std::process::Command;

#[test]
fn an_unsupported_platform_is_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    let script = folder.path().join("build");
    let mut rustc = Command::new("rustc");
    rustc.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/build.rs"));
    assert!(rustc.arg("-o").arg(&script).status().unwrap().success());
    let printed = |variables: &[(&str, &str)]| {
        let output = Command::new(&script)
            .env_clear()
            .envs(variables.to_vec())
            .output();
        String::from_utf8(output.unwrap().stdout).unwrap()
    };
    let refusal = "cargo::error=Leasehold does not support x86_64-pc-windows-msvc";
    assert!(printed(&[("TARGET", "x86_64-pc-windows-msvc")]).contains(refusal));
    assert!(!printed(&[("CARGO_CFG_UNIX", "")]).contains("error"));
}

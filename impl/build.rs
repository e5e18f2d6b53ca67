//! Refuses an unsupported platform with one message, where the compiler would give dozens.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var_os("CARGO_CFG_UNIX").is_none() {
        let target = std::env::var("TARGET").unwrap_or_default();
        println!(
            "cargo::error=Leasehold does not support {target}: it needs the files and clocks of \
             Unix, and is tested on Linux. On Windows, use WSL 2."
        );
    }
}

"""Each kind of break must be reported, and each harmless change must not. The real rustdoc is run."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

import surface

RELEASE = """
mod hidden { pub struct Handle(u8); impl Handle { pub const fn get(&self, at: u8) -> u8 { at } } }
pub use hidden::Handle;
pub use std::time::Duration;
pub mod all { pub use super::globbed::*; }
mod globbed { pub fn found() {} }
#[derive(Clone)] pub struct Point { pub x: u8 }
pub enum Closed { A, B(u8) }
#[non_exhaustive] pub enum Open { C }
#[non_exhaustive] pub struct Options { pub size: u8 }
pub trait Rules { fn needed(&self); fn given(&self) {} }
pub fn make<T: Clone>(_: T) -> Option<Handle> { None }
pub const LIMIT: u32 = 1;
pub type Alias = Vec<u8>;
impl Iterator for Point { type Item = u8; fn next(&mut self) -> Option<Self::Item> { None } }
"""

BREAKS = [
    ("pub fn make", "fn make", "gone: function c::make"),
    ("pub fn make", "#[doc(hidden)] pub fn make", "gone: function c::make"),
    ("T: Clone", "T: Copy", "changed: function c::make"),
    ("Option<Handle>", "Option<Point>", "changed: function c::make"),
    ("at: u8)", "at: u8, more: u8)", "changed: function c::Handle::get"),
    ("get(&self", "get(&mut self", "changed: function c::Handle::get"),
    ("const fn get", "fn get", "gone: the constness of c::Handle::get"),
    ("pub use hidden", "use hidden", "gone: struct c::Handle"),
    ("pub use std", "use std", "gone: re-export c::Duration"),
    ("fn found", "fn lost", "gone: function c::all::found"),
    ("Handle(u8)", "Handle(std::rc::Rc<u8>)", "gone: impl Send of c::Handle"),
    ("#[derive(Clone)]", "", "gone: impl Clone of c::Point"),
    ("Item = u8", "Item = u16", "changed: impl Iterator of c::Point"),
    ("pub x: u8", "pub x: u16", "changed: struct field c::Point.x"),
    ("pub x: u8", "pub x: u8, pub y: u8", "changed: the whole list of fields of c::Point"),
    ("pub x: u8", "pub x: u8, y: u8", "gone: the whole list of fields of c::Point"),
    ("B(u8)", "B(u8), D", "changed: the whole list of variants of c::Closed"),
    ("B(u8)", "B(u8, u8)", "changed: the whole list of fields of c::Closed::B"),
    ("pub enum Closed", "#[non_exhaustive] pub enum Closed", "gone: the whole list of variants of c::Closed"),
    ("{ C }", "{ D }", "gone: variant c::Open::C"),
    ("fn needed(&self);", "fn needed(&self); fn more(&self);", "new, with no default: c::Rules::more"),
    ("fn given(&self) {}", "fn given(&self);", "new, with no default: c::Rules::given"),
    ("fn needed(&self);", "fn needed(&self); fn any<T>(&self) {}", "gone: the use of c::Rules as dyn"),
    ("trait Rules", "trait Rules: Send", "changed: trait c::Rules"),
    ("LIMIT: u32", "LIMIT: u64", "changed: constant c::LIMIT"),
    ("Vec<u8>", "Vec<u16>", "changed: type alias c::Alias"),
]

HARMLESS = [
    ("hidden", "moved"),
    ("at: u8) -> u8 { at }", "index: u8) -> u8 { index }"),
    ("Handle(u8)", "Handle(u8, String)"),
    ("{ C }", "{ C, D }"),
    ("pub size: u8", "pub size: u8, pub more: u8"),
    ("fn needed(&self);", "fn needed(&self) {} fn more(&self) {}"),
    ("#[derive(Clone)]", "#[derive(Clone, Debug)]"),
    ("pub fn make", "pub fn other() {} pub fn make"),
    ("pub fn found", "pub const fn found"),
]


def breaks(changes: list[tuple[str, str]]) -> list[list[str]]:
    """What is reported for each change. Every version is a module of one crate, so rustdoc runs once."""
    assert all(old in RELEASE for old, _ in changes)
    versions = [RELEASE, *(RELEASE.replace(old, new) for old, new in changes)]
    source = "".join(f"pub mod v{number} {{ {version} }}" for number, version in enumerate(versions))
    with tempfile.TemporaryDirectory() as out:
        command = "rustdoc - --edition 2024 --crate-name c --cap-lints allow -Z unstable-options --output-format json"
        environment = os.environ | {"RUSTC_BOOTSTRAP": "1"}
        subprocess.run([*command.split(), "-o", out], input=source, text=True, env=environment, check=True)
        document = json.loads((Path(out) / "c.json").read_text())
    modules = {item["name"]: item for item in document["index"].values()}

    def read(number: int) -> surface.Surface:
        root = modules[f"v{number}"]
        root["name"] = "c"
        return surface.read(document | {"root": root["id"]})

    release, *later = map(read, range(len(versions)))
    return [release.broken_by(version) for version in later]


class Changes(unittest.TestCase):
    def test_a_break_is_reported(self) -> None:
        for (_, _, report), found in zip(BREAKS, breaks([change[:2] for change in BREAKS])):
            with self.subTest(report):
                self.assertIn(report, found)

    def test_a_harmless_change_is_not(self) -> None:
        for change, found in zip(HARMLESS, breaks(HARMLESS)):
            with self.subTest(change):
                self.assertEqual(found, [])

"""What a crate promises its users, read from rustdoc's JSON."""

import json
from dataclasses import dataclass, field
from typing import Any

Json = Any
# rustdoc also lists marker traits that only the compiler can name.
AUTO_TRAITS = {"Send", "Sync", "Unpin", "UnwindSafe", "RefUnwindSafe"}


@dataclass
class Surface:
    # Each is a description and an exact form. A later version must keep them all.
    promises: set[tuple[str, str]] = field(default_factory=set)
    # What an implementor of each trait must write. A later version may add none.
    duties: dict[str, set[str]] = field(default_factory=dict)

    def broken_by(self, later: "Surface") -> list[str]:
        kept = {what for what, _ in later.promises}
        lost = {f"{'changed' if what in kept else 'gone'}: {what}" for what, _ in self.promises - later.promises}
        added = {
            f"new, with no default: {trait}::{name}"
            for trait, names in self.duties.items()
            for name in later.duties.get(trait, names) - names
        }
        return sorted(lost | added)


def read(document: Json) -> Surface:
    reader = _Reader(document)
    root = reader.item(document["root"])
    reader.visit(root["name"], root, ())
    return reader.surface


def _is_open(item: Json) -> bool:
    return "non_exhaustive" in json.dumps(item["attrs"])


class _Reader:
    def __init__(self, document: Json) -> None:
        self.index, self.paths, self.surface = document["index"], document["paths"], Surface()

    def item(self, number: int | None) -> Json:
        return self.index.get(str(number))

    def name_of(self, number: int, written: str) -> str:
        """The crate and the last name, so that a move between private modules changes nothing."""
        path = self.paths.get(str(number), {}).get("path") or written.split("::")
        return f"{path[0]}::{path[-1]}"

    def plain(self, value: Json) -> Json:
        """Without rustdoc's numbering, or the names of arguments."""
        if isinstance(value, list):
            return [self.plain(part) for part in value]
        if not isinstance(value, dict):
            return value
        if "id" in value and "path" in value:
            return [self.name_of(value["id"], value["path"]), self.plain(value["args"])]
        if "is_c_variadic" in value:
            inputs = [[name == "self", self.plain(kind)] for name, kind in value["inputs"]]
            return [inputs, self.plain(value["output"])]
        return {key: self.plain(part) for key, part in value.items()}

    def promise(self, what: str, *form: Json) -> None:
        self.surface.promises.add((what, json.dumps(self.plain(list(form)), sort_keys=True)))

    def visit(self, path: str, item: Json, within: tuple[int, ...], context: Json = None) -> None:
        [(kind, inner)] = item["inner"].items()
        what = f"{kind.replace('_', ' ')} {path}"
        if kind == "module":
            self.promise(what)
            self.members(path, item, within)
        elif kind == "function":
            header = dict(inner["header"])
            if header.pop("is_const"):
                self.promise(f"the constness of {path}")
            self.promise(what, context, inner["sig"], inner["generics"], header)
        elif kind in ("struct", "enum"):
            self.promise(what, inner["generics"])
            (self.fields if kind == "struct" else self.variants)(path, item, inner)
            self.implementations(path, inner["impls"])
        elif kind == "variant":
            self.promise(what, inner["discriminant"])
            self.fields(path, item, inner)
        elif kind == "trait":
            self.trait(path, inner)
        elif kind in ("constant", "static", "assoc_const"):
            self.promise(what, context, inner["type"])
        elif kind == "assoc_type":
            self.promise(what, context, inner)
        elif kind in ("macro", "proc_macro"):
            self.promise(what)
        elif kind in ("type_alias", "struct_field"):
            self.promise(what, inner)
        else:
            raise ValueError(f"cannot compare the {what}")

    def members(self, path: str, module: Json, within: tuple[int, ...]) -> None:
        if module["id"] in within:
            return
        within = (*within, module["id"])
        inner = module["inner"].get("module") or module["inner"]["enum"]
        for member in map(self.item, inner.get("items") or inner.get("variants") or []):
            if not (use := member["inner"].get("use")):
                self.visit(f"{path}::{member['name']}", member, within)
            elif not (target := self.item(use["id"])) or target["crate_id"] != 0:
                self.promise(f"re-export {path}::{use['name']}", self.name_of(use["id"], use["source"]))
            elif use["is_glob"]:
                self.members(path, target, within)
            else:
                self.visit(f"{path}::{use['name']}", target, within)

    def fields(self, path: str, item: Json, inner: Json) -> None:
        shape, body = (inner["kind"], []) if isinstance(inner["kind"], str) else next(iter(inner["kind"].items()))
        numbers: list[int | None]
        numbers = body["fields"] + [None] * body["has_stripped_fields"] if isinstance(body, dict) else body
        public = [self.item(number) for number in numbers if number is not None]
        for member in public:
            self.visit(f"{path}.{member['name']}", member, ())
        if len(public) == len(numbers) and not _is_open(item):
            self.promise(f"the whole list of fields of {path}", shape, sorted(member["name"] for member in public))

    def variants(self, path: str, item: Json, inner: Json) -> None:
        variants = [self.item(number) for number in inner["variants"]]
        for variant in variants:
            self.visit(f"{path}::{variant['name']}", variant, ())
        if not inner["has_stripped_variants"] and not _is_open(item):
            self.promise(f"the whole list of variants of {path}", [variant["name"] for variant in variants])

    def trait(self, path: str, inner: Json) -> None:
        self.promise(f"trait {path}", inner["generics"], inner["bounds"], inner["is_unsafe"])
        if inner["is_dyn_compatible"]:
            self.promise(f"the use of {path} as dyn")
        duties = self.surface.duties.setdefault(path, set())
        for member in map(self.item, inner["items"]):
            self.visit(f"{path}::{member['name']}", member, ())
            [(kind, body)] = member["inner"].items()
            if not body[{"function": "has_body", "assoc_const": "value", "assoc_type": "type"}[kind]]:
                duties.add(member["name"])
        self.implementations(path, inner["implementations"])

    def implementations(self, path: str, numbers: list[int]) -> None:
        for block in (self.item(number)["inner"]["impl"] for number in numbers):
            members = [member for member in map(self.item, block["items"]) if member]
            context = [block["generics"], block["for"], block["trait"]]
            if not block["trait"]:
                for member in members:
                    self.visit(f"{path}::{member['name']}", member, (), context)
                continue
            trait = block["trait"]["path"].split("::")[-1]
            if block["is_negative"] or block["is_synthetic"] and trait not in AUTO_TRAITS:
                continue
            if block["is_synthetic"]:
                # Its bounds spell out the private fields.
                self.promise(f"impl {trait} of {path}")
            elif not block["blanket_impl"]:
                types = {m["name"]: m["inner"] for m in members if "assoc_type" in m["inner"]}
                self.promise(f"impl {trait} of {path}", context, types)

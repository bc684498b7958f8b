//! Stored formats know fields, variants and arguments only by their order. This pins that order, so
//! that no change to a type can silently give old bytes a new meaning.
//!
//! `M204_BLESS=1` adds lines to the list. It never takes one away.

mod tracer;

use std::collections::BTreeSet;
use std::{env, fs};

use m204_compiler::module::v1::{Module, Program};
use m204_library::functions::{Body, Function};

use m204_store::v1::{FileDefinition, GroupDefinition, Procedure};

const PINNED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../testdata/formats/v1/numbering.txt");

fn current() -> Vec<String> {
    let mut tracer = tracer::Tracer::default();
    tracer.trace::<FileDefinition>();
    tracer.trace::<GroupDefinition>();
    tracer.trace::<Procedure>();
    tracer.trace::<Program>();
    tracer.trace::<Module>();
    let mut lines = tracer.into_lines();
    let mut functions: Vec<_> = Function::all().collect();
    functions.sort_by_key(|function| function.name());
    for function in functions {
        let result = match function.body() {
            Body::Number(_) | Body::ImpureNumber(_) => "Number",
            Body::Text(_) | Body::ImpureText(_) => "Text",
            Body::Long(_) | Body::ImpureLong(_) => "Long",
            Body::Intrinsic(_) | Body::Special(..) | Body::Shortened(..) => continue,
        };
        let parameters = function.parameters.iter().map(|parameter| {
            let mark = if parameter.required { "" } else { "?" };
            format!(", {}{mark}: {:?}", parameter.name, parameter.kind)
        });
        lines.push(format!(
            "function {} = {result}{}",
            function.name(),
            String::from_iter(parameters)
        ));
    }
    lines
}

/// Whether what was stored as `old` still means the same under `new`.
fn is_kept_by(old: &str, new: &str) -> bool {
    let are_optional = |more: &str| {
        more.starts_with(", ") && more.split(", ").skip(1).all(|parameter| parameter.contains("?:"))
    };
    old == new || (old.starts_with("function ") && new.strip_prefix(old).is_some_and(are_optional))
}

#[test]
fn what_version_1_has_numbered_keeps_its_number() {
    let (pinned, current) = (fs::read_to_string(PINNED).unwrap(), current());
    let broken: BTreeSet<_> =
        pinned.lines().filter(|old| !current.iter().any(|new| is_kept_by(old, new))).collect();
    assert!(
        broken.is_empty(),
        "stored files rely on these lines, so put what is new last, or raise the format's version: {broken:#?}"
    );
    let text = current.join("\n") + "\n";
    if env::var_os("M204_BLESS").is_some() {
        fs::write(PINNED, text).unwrap();
    } else {
        assert!(pinned == text, "there is more to pin: run this test with M204_BLESS=1");
    }
}

#[test]
fn only_an_optional_last_parameter_may_be_added() {
    let old = "function $F = Text, a: Text";
    assert!(is_kept_by(old, "function $F = Text, a: Text, b?: Number"));
    assert!(!is_kept_by(old, "function $F = Text, a: Text, b: Number"));
    assert!(!is_kept_by(old, "function $F = Text, b?: Number, a: Text"));
    assert!(!is_kept_by("Put = a: u8", "Put = a: u8, b?: u8"));
}

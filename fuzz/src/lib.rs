//! The fuzz targets. Each gives any bytes to a parser, and runs whatever that accepts. A panic, a
//! crash, a hang or a report of an internal error is a finding.

mod host_calls;
mod mutation;

use std::io;
use std::time::Duration;

use m204_exchange::load::{self, Input, Observer, Options};
use m204_vm::{CodePage, Console, Engine, Job, Message, Region, SourceOptions};

pub use mutation::mutate_text;

pub struct Target {
    pub name: &'static str,
    pub run: fn(&[u8]),
    /// Whether its inputs are lines of words.
    pub is_text: bool,
}

pub const TARGETS: [Target; 6] = [
    Target { name: "job", run: job, is_text: true },
    Target { name: "fuel", run: fuel, is_text: true },
    Target { name: "hli", run: host_calls::run, is_text: true },
    Target { name: "module", run: module, is_text: false },
    Target { name: "load", run: load, is_text: true },
    Target { name: "tn5250", run: m204hli::dsm::parse_every_way, is_text: false },
];

/// Creates the file STOCK, with a field of each kind and a few records.
const STOCK: &str = include_str!("stock.m204");
const TIME_LIMIT: Duration = Duration::from_millis(150);
const MEMORY_LIMIT: usize = 64 << 20;
/// The signature and the version of a module. Its checksum comes next.
const MODULE_START: usize = 12;

/// Drops all that it is given, but for news of a fault of our own.
struct Watch;

impl Console for Watch {
    fn print(&mut self, _line: &str) -> io::Result<()> {
        Ok(())
    }

    fn message(&mut self, message: &Message) {
        let shown = message.to_string();
        assert!(!shown.starts_with("*** EMU.0004"), "{shown}");
    }
}

impl Observer for Watch {
    fn message(&mut self, message: Message) {
        Console::message(self, &message);
    }
}

fn limited(mut region: Region) -> Region {
    region.limit_memory(MEMORY_LIMIT);
    region.limit_time(TIME_LIMIT).expect("a thread for the alarm");
    region
}

fn stocked(mut region: Region) -> Region {
    let job = Job::read("stock", STOCK.as_bytes()).expect("plain text");
    assert_eq!(region.run(&job, &mut Watch), 0);
    region
}

fn empty() -> Region {
    Region::temporary(CodePage::default())
}

fn job(bytes: &[u8]) {
    if let Ok(job) = Job::read("job", bytes) {
        limited(empty()).run(&job, &mut Watch);
    }
}

fn fuel(bytes: &[u8]) {
    if let Ok(program) = Job::read_fuel("fuel", bytes, &SourceOptions::default()) {
        limited(stocked(empty())).unload(&program, "", &mut Watch);
    }
}

/// The checksum is mended, so that a change reaches the verifier.
fn module(bytes: &[u8]) {
    let Some((start, body)) = bytes.get(..MODULE_START).zip(bytes.get(MODULE_START + 4..)) else {
        return;
    };
    let mended = [start, &crc32fast::hash(body).to_le_bytes(), body].concat();
    let Ok(job) = Job::read("job.m204c", &mended) else { return };
    for engine in [Engine::Interpreter, Engine::Jit] {
        let region = Region::temporary(job.code_page().unwrap_or_default());
        limited(region.with_engine(engine)).run(&job, &mut Watch);
    }
}

fn load(bytes: &[u8]) {
    let input = Input::from_stream("input", bytes).expect("a temporary file");
    let options = Options { define: true, ..Options::default() };
    load::load_into(stocked(empty()).store(), "STOCK", &input, &options, &mut Watch);
}

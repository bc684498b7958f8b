//! Times each statement, $function and method in a loop at two sizes, and points out those that grow faster
//! than their work or are far slower than their neighbours.

mod section;

use std::fs;
use std::path::Path;

use crate::Outcome;
use crate::bench::{Bench, Build};
use crate::process::{extended, finish};
use section::{DATASETS, Row, Section};

/// How long each row runs at each size.
const MILLISECONDS: u32 = 15;

/// Caches and the depth of trees explain growth up to this.
const MOST_GROWTH: f64 = 4.0;

/// A row is slow if it takes this many times the median of its kind in its section, and at least
/// [`SLOW_NANOSECONDS`].
const SLOW_FACTOR: f64 = 10.0;
const SLOW_NANOSECONDS: f64 = 500.0;

/// How often a row that stands out is measured before that is believed.
const TRIES: usize = 3;

#[derive(clap::Args)]
pub struct Sweep {
    /// Time only the rows and sections that contain one of these, in any case [default: all]
    #[arg(value_name = "TEXT")]
    wanted: Vec<String>,
    /// The engine that runs the rows
    #[arg(long, default_value = "jit", value_parser = ["jit", "interp"])]
    engine: String,
}

/// A row, with the least nanoseconds that a pass has taken at each size.
struct Timing<'s> {
    row: &'s Row,
    times: Vec<f64>,
}

impl Sweep {
    pub fn run(&self, build: &Build) -> Outcome<()> {
        let (mut count, mut findings) = (0, Vec::new());
        for section in section::read_all()? {
            let timings = self.measure(&section, build)?;
            if !timings.is_empty() {
                let sizes: Vec<_> =
                    section.sizes.iter().map(|size| format!("{size:>12}")).collect();
                println!(
                    "{:<24}  growth  {}",
                    if sizes.len() > 1 { sizes.concat() } else { "".into() },
                    section.title
                );
            }
            for timing in &timings {
                let line = timing.line(&section, &timings);
                println!("{line}");
                findings.extend(
                    timing
                        .finding(&section, &timings)
                        .map(|_| format!("{line}  ({})", section.title)),
                );
            }
            count += timings.len();
        }
        if count == 0 {
            return Err(format!("no row of the sweep contains {}", self.wanted.join(" or ")).into());
        }
        println!("\n{} of {count} rows stand out", findings.len());
        findings.iter().for_each(|finding| println!("{finding}"));
        Ok(())
    }

    fn wants(&self, text: &str) -> bool {
        let text = text.to_lowercase();
        self.wanted.is_empty()
            || self.wanted.iter().any(|wanted| text.contains(&wanted.to_lowercase()))
    }

    fn measure<'s>(&self, section: &'s Section, build: &Build) -> Outcome<Vec<Timing<'s>>> {
        let rows = section
            .rows
            .iter()
            .filter(|row| self.wants(&section.title) || self.wants(&row.statements));
        let mut timings: Vec<_> = rows
            .map(|row| Timing { row, times: vec![f64::INFINITY; section.sizes.len()] })
            .collect();
        for attempt in 0..TRIES {
            let is_due =
                |&at: &usize| attempt == 0 || timings[at].finding(section, &timings).is_some();
            let due: Vec<_> = (0..timings.len()).filter(is_due).collect();
            let rows: Vec<_> = due.iter().map(|&at| timings[at].row).collect();
            for (column, &size) in section.sizes.iter().enumerate().filter(|_| !rows.is_empty()) {
                let job = section.job(&rows, size, MILLISECONDS);
                let times = self.times(&job, &build.bench("sweep", size.into())?)?;
                for (&at, time) in due.iter().zip(times) {
                    timings[at].times[column] = timings[at].times[column].min(time);
                }
            }
        }
        Ok(timings)
    }

    fn times(&self, job: &str, bench: &Bench<'_>) -> Outcome<Vec<f64>> {
        let path = bench.scratch("sweep.m204");
        fs::write(&path, job)?;
        let mut command = extended!(bench.m204("run"), "--engine", &self.engine, &path);
        for name in DATASETS {
            command.args(["--dd", &dataset(name, &bench.scratch(""))]);
        }
        Ok(section::times(&String::from_utf8_lossy(&finish(&mut command)?.stdout)))
    }
}

/// The value of `--dd` for a data set in `folder`.
fn dataset(name: &str, folder: &Path) -> String {
    format!("{name}={},recfm=V", folder.join(name).display())
}

impl Timing<'_> {
    /// The time at the last size beside that at the first, divided by the same ratio of the work.
    fn growth(&self, section: &Section) -> Option<f64> {
        let ([small, .., large], [first, .., last]) = (&section.sizes[..], &self.times[..]) else {
            return None;
        };
        Some(
            last / first
                / if self.row.is_linear { f64::from(*large) / f64::from(*small) } else { 1.0 },
        )
    }

    fn last_time(&self) -> f64 {
        self.times.last().copied().unwrap_or_default()
    }

    fn finding(&self, section: &Section, all: &[Self]) -> Option<&'static str> {
        let neighbours = all.iter().filter(|other| other.row.is_linear == self.row.is_linear);
        let mut times: Vec<_> = neighbours.map(Self::last_time).collect();
        times.sort_by(f64::total_cmp);
        if self.growth(section).is_some_and(|growth| growth > MOST_GROWTH) {
            Some("GROWS")
        } else {
            (self.last_time() > SLOW_NANOSECONDS.max(SLOW_FACTOR * times[times.len() / 2]))
                .then_some("SLOW")
        }
    }

    fn line(&self, section: &Section, all: &[Self]) -> String {
        let times: String = self.times.iter().map(|time| format!("{time:>12.0}")).collect();
        let growth = self.growth(section).map(|growth| format!("{growth:.1}")).unwrap_or_default();
        let (finding, work) =
            (self.finding(section, all).unwrap_or(""), if self.row.is_linear { 'n' } else { '1' });
        format!("{times:>24}{growth:>8}  {finding:<5} {work} {}", self.row.statements)
    }
}

//! Runs each workload beside its peers, checks that all give the same result, and prints the ratios
//! with their targets.

mod bench;
mod contender;
mod contest;
mod install;
mod process;
mod scale;
mod sweep;
mod target;
mod workloads;

use std::collections::BTreeSet;
use std::error::Error;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::PossibleValuesParser;
use clap::{Parser, Subcommand, value_parser};

use bench::Build;
use target::Verdict;
use workloads::{Kind, Workload};

type Outcome<T> = Result<T, Box<dyn Error>>;

/// Measures m204 beside its peers, and installs those that are missing.
///
/// It fails if a workload cannot run or its results differ, and not for a missed target.
#[derive(Parser)]
struct Arguments {
    /// The workloads or groups to run [default: all]
    #[arg(value_name = "WORKLOAD", value_parser = PossibleValuesParser::new(names()))]
    names: Vec<String>,
    /// How often each contender runs; its median time counts. None starts again after ten seconds in all
    #[arg(long, default_value_t = 15, value_parser = value_parser!(u8).range(1..))]
    runs: u8,
    /// Measure the m204 and libm204hli.so in this folder instead of building them
    #[arg(long, value_name = "DIR", global = true)]
    built: Option<PathBuf>,
    /// Compare m204 with itself on this many times the data, in time and in heap
    #[arg(long, value_name = "FACTOR", value_parser = value_parser!(u8).range(2..=50))]
    scale: Option<u8>,
    /// Use this many records, steps or lines instead of each workload's own number
    #[arg(long, value_parser = value_parser!(u64).range(1..))]
    size: Option<u64>,
    /// Keep the data of set-query and policies in this folder, and use what is already there
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Time every statement, $function and method at two sizes, in place of the workloads
    Sweep(sweep::Sweep),
}

fn names() -> BTreeSet<&'static str> {
    workloads::all().flat_map(|workload| [workload.group(), workload.name]).collect()
}

fn main() -> ExitCode {
    run(&Arguments::parse()).map_or_else(
        |error| {
            eprintln!("bench: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run(arguments: &Arguments) -> Outcome<()> {
    let chosen = arguments.chosen()?;
    let build = Build::new(arguments.built.as_deref(), arguments.data.clone())?;
    if let Some(Command::Sweep(sweep)) = &arguments.command {
        return sweep.run(&build);
    }
    let (mut verdicts, mut failed) = (Vec::new(), Vec::new());
    for workload @ Workload { name, title, .. } in chosen {
        println!("{name}: {title}");
        match arguments.measure(&build, workload) {
            Ok(found) => verdicts.extend(found.into_iter().map(|verdict| (name, verdict))),
            Err(error) => {
                eprintln!("bench: {error}");
                failed.push(*name);
            }
        }
        println!();
    }
    let held = verdicts.iter().filter(|(_, verdict)| verdict.holds).count();
    println!("{held} of {} targets hold", verdicts.len());
    for (name, verdict) in verdicts {
        println!("  {name:<26}{verdict}");
    }
    if failed.is_empty() { Ok(()) } else { Err(format!("failed: {}", failed.join(", ")).into()) }
}

impl Arguments {
    fn chosen(&self) -> Outcome<Vec<&'static Workload>> {
        let is_named = |wanted: &str| self.names.iter().any(|name| name == wanted);
        let is_chosen = |each: &Workload| {
            self.names.is_empty() || is_named(each.name) || is_named(each.group())
        };
        let can_run = |workload: &Workload| self.scale.is_none() || workload.kind != Kind::Fixed;
        match workloads::all().find(|each| is_named(each.name) && !can_run(each)) {
            Some(fixed) => Err(format!("{} has no data to scale", fixed.name).into()),
            None => Ok(workloads::all().filter(|each| is_chosen(each) && can_run(each)).collect()),
        }
    }

    fn measure(&self, build: &Build, workload: &Workload) -> Outcome<Vec<Verdict>> {
        let size = self.size.unwrap_or(workload.size);
        if let Some(factor) = self.scale {
            return scale::compare(build, workload, size, factor, self.runs);
        }
        let bench = build.bench(workload.name, size)?;
        contest::compare((workload.prepare)(&bench)?, self.runs)
    }
}

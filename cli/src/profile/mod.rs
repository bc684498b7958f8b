//! `m204 profile`: runs jobs, and reports where their time went.

mod advice;
mod flame;
mod html;
mod json;
mod ranking;
mod tables;

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use m204_vm::profile::{self, Measure};

use crate::arguments::Run;
use crate::jobs::{JOB_FAILED, WRONG_USAGE, run_jobs};
use crate::terminal::complain;

const AFTER_HELP: &str = "\
The jobs run as with `m204 run`, and their updates are kept. The ranking follows their output.

Examples:
  m204 profile --db data report.m204                      rank what takes the time
  m204 profile --db data --html profile.html report.m204  also write a page with the source";

#[derive(Args)]
#[command(after_help = AFTER_HELP)]
pub struct Profile {
    /// Write all the measurements as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write one page with the tables, the flame graph and the annotated source
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write a flame graph as SVG
    #[arg(long, value_name = "FILE")]
    flamegraph: Option<PathBuf>,
    /// How many rows each table has in the terminal
    #[arg(long, value_name = "N", default_value_t = 8)]
    top: usize,
    #[command(flatten)]
    run: Run,
}

type Renderer = fn(&profile::Profile) -> io::Result<String>;

impl Profile {
    /// Returns the exit code.
    pub fn run(&self) -> u8 {
        let wanted: [(_, Renderer); 3] = [
            (&self.json, json::render),
            (&self.html, html::render),
            (&self.flamegraph, flame::render),
        ];
        let reports: Vec<_> = wanted
            .into_iter()
            .filter_map(|(path, render)| Some((path.as_ref()?, render)))
            .collect();
        // A long run is not to be wasted on a wrong path, nor a job lost to a forgotten one.
        for (path, _) in &reports {
            let is_job = path.canonicalize().is_ok_and(|path| {
                self.run.jobs.iter().any(|job| job.canonicalize().is_ok_and(|job| job == path))
            });
            let lacks_folder = path
                .parent()
                .is_some_and(|folder| !folder.as_os_str().is_empty() && !folder.is_dir());
            if is_job
                || lacks_folder
                || path.extension().is_some_and(|extension| extension == "m204")
            {
                let why = if lacks_folder {
                    "its folder does not exist"
                } else {
                    "that is the name of a job"
                };
                complain(format_args!("m204: cannot write a report to {}: {why}", path.display()));
                return WRONG_USAGE;
            }
        }
        let (mut code, profile) =
            match run_jobs(&self.run, |region| region.start_profile(Measure::Time)) {
                Ok((code, mut region)) => (code, region.take_profile()),
                Err(code) => return code,
            };
        for (path, render) in reports {
            if let Err(error) = render(&profile).and_then(|text| fs::write(path, text)) {
                complain(format_args!("m204: cannot write {}: {error}", path.display()));
                code = code.max(JOB_FAILED);
            }
        }
        io::stdout().write_all(tables::as_text(&profile, self.top).as_bytes()).ok();
        code
    }
}

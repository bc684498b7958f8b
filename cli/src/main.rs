//! The `m204` command: arguments, reports and exit codes.

mod arguments;
mod cases;
mod check;
mod code_base;
mod command_line;
mod completions;
mod disk_signals;
mod export;
mod init;
mod jobs;
mod load;
mod process;
mod profile;
mod prompt;
mod reports;
mod sources;
mod terminal;
mod verify;
mod xref;

use std::io::IsTerminal;
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use indicatif::{ProgressBar, ProgressStyle};
use m204_store::UpgradeProgress;
use tracing_subscriber::filter::LevelFilter;

use command_line::{Arguments, Command};

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    process::report_panics();
    start_logging();
    disk_signals::turn_into_errors();
    m204_store::watch_upgrades(show_upgrade);
    ExitCode::from(match arguments.command {
        Some(Command::Run(run)) => jobs::run(&run),
        Some(Command::Compile(compile)) => jobs::compile(&compile),
        Some(Command::Disasm(disasm)) => jobs::disassemble(&disasm),
        Some(Command::Check(check)) => check.run(),
        Some(Command::Xref(xref)) => xref.run(),
        Some(Command::Verify(verify)) => verify.run(),
        Some(Command::Completions(completions)) => completions.run(Arguments::command()),
        Some(Command::Init(init)) => init.run(),
        Some(Command::Export(export)) => export::export(&export),
        Some(Command::Load(load)) => load.run(),
        Some(Command::Profile(profile)) => profile.run(),
        Some(Command::Test(test)) => test.run(),
        Some(Command::Unload(unload)) => jobs::unload(&unload),
        None if std::io::stdin().is_terminal() => jobs::run_prompt(&arguments.session),
        None => {
            terminal::complain(Arguments::command().render_help());
            jobs::WRONG_USAGE
        }
    })
}

/// A progress bar, which shows only if standard error is a terminal.
fn show_upgrade(region: &Path) -> UpgradeProgress {
    let style = ProgressStyle::with_template("Upgrading region {msg} {wide_bar} {percent:>3}%");
    let bar = ProgressBar::no_length()
        .with_style(style.expect("the template is well formed"))
        .with_message(region.display().to_string());
    Box::new(move |done, total| {
        bar.set_length(total);
        bar.set_position(done);
    })
}

/// `M204_LOG` names a level; any other value means `debug`.
fn start_logging() {
    if let Ok(level) = std::env::var("M204_LOG") {
        let level = level.parse().unwrap_or(LevelFilter::DEBUG);
        tracing_subscriber::fmt()
            .with_max_level(level)
            .with_writer(std::io::stderr)
            .without_time()
            .init();
    }
}

//! Helpers with which a workload sets up its data and its contenders.

use std::path::{self, Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use tempfile::TempDir;

use crate::process::{command, extended, finish, source};
use crate::{Outcome, install};

/// Where the binaries to measure are.
pub struct Build {
    binaries: PathBuf,
    target: PathBuf,
    /// Holds the data that workloads share, unless `kept_data` does.
    temporary: TempDir,
    kept_data: Option<PathBuf>,
}

/// One workload at one size, with a folder for its data and its peers.
pub struct Bench<'a> {
    build: &'a Build,
    scratch: TempDir,
    pub name: &'static str,
    /// How many records, steps or lines the workload is to have.
    pub size: u64,
}

impl Build {
    /// Makes a release build, unless `built` names a folder of binaries.
    pub fn new(built: Option<&Path>, kept_data: Option<PathBuf>) -> Outcome<Self> {
        let own = env::current_exe()?;
        let target = own.ancestors().nth(2).ok_or("cannot find the target folder")?.to_owned();
        let binaries = if let Some(folder) = built {
            finish(&mut command!(folder.join("m204"), "--version"))?;
            path::absolute(folder)?
        } else {
            eprintln!("building m204");
            let mut cargo = command!(env!("CARGO"), "build", "--release");
            cargo.args(["--package", "m204", "--package", "m204-hli"]);
            finish(cargo.current_dir(source("")))?;
            target.join("release")
        };
        // The data goes under the target folder, as a sync to /tmp may never reach a disk.
        fs::create_dir_all(target.join("tmp"))?;
        let temporary = TempDir::with_prefix_in("bench-", target.join("tmp"))?;
        Ok(Self { binaries, target, temporary, kept_data })
    }

    pub fn bench(&self, name: &'static str, size: u64) -> Outcome<Bench<'_>> {
        Ok(Bench { build: self, scratch: TempDir::new_in(&self.temporary)?, name, size })
    }
}

impl Bench<'_> {
    /// A path that is removed when the workload ends.
    pub fn scratch(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// A file or folder that all workloads of this size share. The first to ask for it calls `make`.
    pub fn shared(
        &self,
        group: &str,
        name: &str,
        make: impl FnOnce(&Path) -> Outcome<()>,
    ) -> Outcome<PathBuf> {
        let data = self.build.kept_data.as_deref().unwrap_or(self.build.temporary.path());
        let folder = data.join(format!("{group}-{}", self.size));
        let path = folder.join(name);
        if !path.exists() {
            fs::create_dir_all(&folder)?;
            // An interrupted run must leave nothing that a later one takes for complete.
            let unfinished = TempDir::new_in(&folder)?;
            make(&unfinished.path().join(name))?;
            fs::rename(unfinished.path().join(name), &path)?;
        }
        Ok(path)
    }

    pub fn region(&self) -> PathBuf {
        self.scratch("region")
    }

    /// A subcommand of `m204`, with no region.
    pub fn m204(&self, subcommand: &str) -> Command {
        command!(self.build.binaries.join("m204"), subcommand)
    }

    /// A subcommand of `m204` on the workload's region.
    pub fn in_region(&self, subcommand: &str) -> Command {
        extended!(self.m204(subcommand), "--db", self.region())
    }

    /// Runs a job in the region, with global variables.
    pub fn job(&self, name: &str, globals: &[(&str, u64)]) -> Command {
        let mut command = extended!(self.in_region("run"), job_file(name));
        for (name, value) in globals {
            command.args(["--set", &format!("{name}={value}")]);
        }
        command
    }

    /// Compiles a peer written in C, which may use SQLite, or libm204hli on the region.
    pub fn c_peer(&self, name: &str) -> Outcome<Command> {
        let (executable, libraries) = (self.scratch(name), &self.build.binaries);
        let mut build =
            extended!(install::c_compiler()?, "-O3", "-march=native", "-o", &executable);
        build.arg(source(&format!("peers/{name}.c")));
        build.arg("-I").arg(source("../hli-abi/include")).arg("-L").arg(libraries);
        finish(build.args(["-Wl,--as-needed", "-lm204hli", "-lsqlite3"]))?;
        let mut command = Command::new(executable);
        command.env("LD_LIBRARY_PATH", libraries).env("M204_DB", self.region());
        Ok(command)
    }

    pub fn duckdb_peer(&self, name: &str) -> Outcome<Command> {
        let python = install::duckdb_python(&self.build.target)?;
        Ok(command!(python, source(&format!("peers/{name}.py"))))
    }
}

pub fn job_file(name: &str) -> PathBuf {
    source(&format!("workloads/{name}.m204"))
}

/// The `sqlite3` shell, running a script of the peers' folder.
pub fn sql_script(database: &Path, name: &str) -> Outcome<Command> {
    let script = source(&format!("peers/{name}.sql"));
    Ok(extended!(install::sqlite_shell()?, database, format!(".read '{}'", script.display())))
}

/// The shell's command that reads a CSV file with a header into a table.
pub fn sql_import(csv: &Path, table: &str) -> String {
    format!(".import --csv --skip 1 '{}' {table}", csv.display())
}

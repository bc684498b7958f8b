//! The sweep's data, and the jobs that are made from it. `docs/performance.md` describes the format.

use std::fs;

use crate::Outcome;
use crate::process::source;

const FILES: [&str; 5] = ["strings", "numbers", "lists", "session", "files"];

/// The data sets that the rows may use.
pub const DATASETS: [&str; 2] = ["SOURCE", "TARGET"];

/// Begins the line on which a request gives its passes and their milliseconds.
const MARK: &str = "SWEEP ";

/// Rows that share their data and their sizes.
#[derive(Default)]
pub struct Section {
    pub title: String,
    pub sizes: Vec<u32>,
    /// The start of the job.
    commands: Vec<String>,
    /// The start of each row's request.
    setup: Vec<String>,
    /// What follows each request, for it to read.
    input: Vec<String>,
    pub rows: Vec<Row>,
}

pub struct Row {
    /// Whether the row's work is in proportion to the size. Otherwise it is the same at any size.
    pub is_linear: bool,
    pub statements: String,
}

pub fn read_all() -> Outcome<Vec<Section>> {
    let mut sections = Vec::new();
    for name in FILES {
        let path = source(&format!("sweep/{name}.txt"));
        let text =
            fs::read_to_string(&path).map_err(|error| format!("{}: {error}", path.display()))?;
        for (line, number) in text.lines().zip(1..) {
            let malformed = || format!("line {number} of {} is malformed: {line}", path.display());
            read_line(line, &mut sections).ok_or_else(malformed)?;
        }
    }
    Ok(sections)
}

fn read_line(line: &str, sections: &mut Vec<Section>) -> Option<()> {
    let Some((kind, text)) = line.split_at_checked(2) else { return line.is_empty().then_some(()) };
    match kind {
        "# " => {}
        "= " => {
            let (title, sizes) = text.split_once(": ").unwrap_or((text, "1"));
            let sizes = sizes.split(' ').map(|size| size.parse().ok()).collect::<Option<_>>()?;
            sections.push(Section { title: title.into(), sizes, ..Section::default() });
        }
        "> " => sections.last_mut()?.commands.push(text.into()),
        "  " => sections.last_mut()?.setup.push(text.into()),
        "< " => sections.last_mut()?.input.push(text.into()),
        "1 " | "n " => {
            sections.last_mut()?.rows.push(Row { is_linear: kind == "n ", statements: text.into() })
        }
        _ => return None,
    }
    Some(())
}

impl Section {
    /// A job that repeats each of `rows` for `milliseconds`, in ever larger batches between looks at the clock.
    /// A shorter round comes first and does not count, since native code is compiled, and compiled again, in it.
    pub fn job(&self, rows: &[&Row], size: u32, milliseconds: u32) -> String {
        let [commands, setup, input] =
            [&self.commands, &self.setup, &self.input].map(|lines| expanded(lines, size));
        let request = |row: &&Row| {
            let statements = expanded(&[row.statements.replace("; ", "\n")], size);
            format!(
                "BEGIN
                VARIABLES ARE FLOAT
                %T IS STRING LEN 255; %LT IS LONGSTRING; %N = {size}; %MOST = 1E9
                {setup}
                FOR %SHARE FROM 1 TO 5 BY 4
                    %PASSES = 0; %BATCH = 1; %START = $Sir_DateNM
                    REPEAT FOREVER
                        FOR %PASS FROM 1 TO %BATCH
                            {statements}
                        END FOR
                        %PASSES = %PASSES + %BATCH; %TIME = $Sir_DateNM - %START
                        IF %PASSES + 2 * %BATCH >= %MOST THEN; LOOP END; END IF
                        IF 5 * %TIME >= %SHARE * {milliseconds} AND (%PASSES > 3 OR %TIME > 50) THEN; LOOP END; END IF
                        IF %TIME < 2 THEN; %BATCH = 2 * %BATCH; END IF
                    END REPEAT
                END FOR
                BACKOUT
                PRINT ''; PRINT '{MARK}' WITH %PASSES AND %TIME
                END\n{input}"
            )
        };
        commands + &rows.iter().map(request).collect::<String>()
    }
}

/// Puts the size for `{N}`, and repeats each line that has `{I}` with the numbers up to the size.
fn expanded(lines: &[String], size: u32) -> String {
    let copies = |line: &String| {
        let line = line.replace("{N}", &size.to_string()) + "\n";
        let count = if line.contains("{I}") { size } else { 1 };
        (1..=count).map(move |number| line.replace("{I}", &number.to_string()))
    };
    lines.iter().flat_map(copies).collect()
}

/// The nanoseconds of a pass, for each request that has printed to `output`.
pub fn times(output: &str) -> Vec<f64> {
    let time = |line: &str| {
        let (passes, milliseconds) = line.strip_prefix(MARK)?.split_once(' ')?;
        Some(1e6 * milliseconds.parse::<f64>().ok()? / passes.parse::<f64>().ok()?)
    };
    output.lines().filter_map(time).collect()
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use m204_library::functions::Function;
    use m204_vm::{CodePage, Engine, Job, Region, Severity, Transcript};

    use super::*;

    #[test]
    fn every_function_and_method_has_a_row() {
        let sections = read_all().unwrap();
        let mut names = HashSet::new();
        for Row { statements, .. } in sections.iter().flat_map(|section| &section.rows) {
            for (at, _) in statements.match_indices(['$', ':', '#']) {
                let is_in_name = |letter: &char| letter.is_alphanumeric() || *letter == '_';
                let length = statements[at + 1..].chars().take_while(is_in_name).count();
                names.insert(&statements[at..=at + length]);
            }
        }
        let lacking: Vec<_> =
            Function::all().map(Function::name).filter(|name| !names.contains(name)).collect();
        assert_eq!(lacking, [""; 0]);
    }

    #[test]
    fn every_row_runs_without_a_message() {
        for section in read_all().unwrap() {
            let folder = tempfile::tempdir().unwrap();
            let mut region =
                Region::temporary(CodePage::default()).with_engine(Engine::Interpreter);
            for name in DATASETS {
                region.bind_dataset(crate::sweep::dataset(name, folder.path()).parse().unwrap());
            }
            let rows: Vec<_> = section.rows.iter().collect();
            let job = Job::read(&section.title, section.job(&rows, section.sizes[0], 0).as_bytes());
            let mut transcript = Transcript::default();
            region.run(&job.unwrap(), &mut transcript);
            transcript.messages.retain(|message| message.severity() != Severity::Information);
            assert_eq!(transcript.messages, [], "{}", section.title);
            assert_eq!(times(&transcript.output).len(), rows.len(), "{}", section.title);
        }
    }
}

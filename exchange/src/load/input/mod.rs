//! From the bytes of the input to lines of Unicode text.
//!
//! Each EBCDIC page maps its 256 bytes to 256 different characters. So a value that is read in the
//! region's code page is stored as the very bytes that it was.

mod coding;
mod lines;

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use m204_runtime::ebcdic::CodePage;
use m204_runtime::message::{Code, Fault};

pub(super) use lines::{Line, Lines};

use super::Options;
use super::report::{Outcome, Report};
use coding::Coding;

/// What is to be loaded. It can be read more than once, which recognising it takes.
pub struct Input {
    name: String,
    file: File,
    size: u64,
}

impl Input {
    pub fn open(path: &Path) -> io::Result<Self> {
        let (name, file) = (path.display().to_string(), File::open(path)?);
        match file.metadata()? {
            metadata if metadata.is_file() => Ok(Self { name, file, size: metadata.len() }),
            _ => Self::from_stream(&name, file),
        }
    }

    /// Reads `stream` to its end, into a temporary file. A slow writer then never holds up the
    /// region, and may itself be updating it.
    pub fn from_stream(name: &str, mut stream: impl Read) -> io::Result<Self> {
        let mut file = tempfile::tempfile()?;
        let size = io::copy(&mut stream, &mut file)?;
        Ok(Self { name: name.to_owned(), file, size })
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn size(&self) -> u64 {
        self.size
    }

    /// How far the latest reader has come: all share one offset.
    pub(super) fn position(&self) -> u64 {
        (&self.file).stream_position().unwrap_or_default()
    }

    /// A new reader, at the start. Earlier ones are of no more use.
    fn rewound(&self) -> Result<File, Fault> {
        let file = (&self.file).rewind().and_then(|()| self.file.try_clone());
        file.map_err(|error| self.unreadable(&error))
    }

    fn unreadable(&self, error: &io::Error) -> Fault {
        Fault::new(Code::Io, format!("{} cannot be read: {error}", self.name))
    }
}

/// An input whose encoding and record format are settled.
pub(super) struct Text<'a> {
    input: &'a Input,
    coding: Coding,
}

impl<'a> Text<'a> {
    pub fn recognize(
        input: &'a Input,
        options: &Options,
        region: CodePage,
        report: &mut Report<'_>,
    ) -> Outcome<Self> {
        let coding =
            Coding::recognize(input, options, region).map_err(|fault| report.fail(fault))?;
        if let Some(assumption) = coding.assumption(options) {
            report.note_input(assumption);
        }
        Ok(Self { input, coding })
    }

    pub fn input(&self) -> &Input {
        self.input
    }

    /// The lines from the first. Those of an earlier call are of no more use.
    pub fn lines(&self, report: &mut Report<'_>) -> Outcome<Lines> {
        let file = self.input.rewound().map_err(|fault| report.fail(fault))?;
        Ok(Lines::new(&self.input.name, file, self.coding))
    }
}

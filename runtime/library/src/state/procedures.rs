//! The procedures that a request is reading.

use m204_store::FileName;
use m204_store::procedure::{Answers, OpenProcedure};
use m204_values::ebcdic::CodePage;
use m204_values::message::{Code, Fault};

#[derive(Default)]
pub struct OpenProcedures {
    /// The procedures that $RdProc has open, indexed by ID minus one.
    pub numbered: Vec<Option<Reader>>,
    /// The procedures that $ProcOpn has open, the innermost last.
    pub stacked: Vec<(Reader, Answers)>,
    /// The directory that $LstProc has read last.
    pub directory: Option<Directory>,
}

/// The procedures of a file or group.
pub struct Directory {
    pub context: String,
    /// The name in EBCDIC, by which they are sorted, the file, and the name.
    pub entries: Vec<(Vec<u8>, FileName, String)>,
}

impl OpenProcedures {
    pub fn has_stacked(&self) -> bool {
        !self.stacked.is_empty()
    }

    /// The number and text of the innermost procedure's next line. The procedure is closed at its end.
    pub fn next_stacked(&mut self, code_page: CodePage) -> Result<Option<(usize, Vec<u8>)>, Fault> {
        let Some((reader, _)) = self.stacked.last_mut() else { return Ok(None) };
        let Some(line) = reader.next_line() else {
            self.stacked.pop();
            return Ok(None);
        };
        Ok(Some((reader.lines_read, encode(&line, code_page, || reader.place())?)))
    }
}

pub struct Reader {
    pub open: OpenProcedure,
    pub lines_read: usize,
}

impl Reader {
    pub fn next_line(&mut self) -> Option<String> {
        let line = self.open.procedure.lines.get(self.lines_read)?;
        self.lines_read += 1;
        Some(line.to_string())
    }

    /// Names the line that was read last.
    pub fn place(&self) -> String {
        format!("line {} of {}", self.lines_read, self.open.origin)
    }
}

pub fn encode(
    line: &str,
    code_page: CodePage,
    place: impl Fn() -> String,
) -> Result<Vec<u8>, Fault> {
    code_page.encode(line).map_err(|character| {
        let text = format!("{} has {character}, which code page {code_page} lacks", place());
        Fault::new(Code::Character, text)
    })
}

//! Reading the lines of a text, or the records of a data set as lines.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::UTF_8;
use encoding_rs_io::DecodeReaderBytesBuilder;
use m204_runtime::dataset::{self, RecordFormat};
use m204_runtime::ebcdic::{self, BLANK, CodePage};
use m204_runtime::host_text::{Framing, LINE_ENDS};
use m204_runtime::message::{Code, Fault};

use super::coding::Coding;
use crate::load::report::{LineNumber, Outcome, Report};

/// A whole JSON array may be one line, which is held in memory.
const LONGEST: u64 = 1 << 28;
const BUFFER_SIZE: usize = 1 << 16;
const END_OF_TEXT: u8 = 0x1A;
const CARRIAGE_RETURN: u8 = 0x0D;

pub struct Line<'a> {
    pub number: LineNumber,
    pub text: &'a str,
    /// How the line ended, for a quoted value that goes on in the next.
    pub ending: &'static str,
}

pub struct Lines {
    source: Source,
    number: LineNumber,
    bytes: Vec<u8>,
    decoded: String,
}

enum Source {
    /// Gives UTF-8.
    Host(BufReader<Box<dyn Read>>),
    EbcdicLines(BufReader<Box<dyn Read>>, CodePage),
    Records {
        reader: dataset::Reader,
        code_page: CodePage,
        is_padded: bool,
    },
}

impl Lines {
    pub(super) fn new(name: &str, file: File, coding: Coding) -> Self {
        let buffered = |reader: Box<dyn Read>| BufReader::with_capacity(BUFFER_SIZE, reader);
        let records = |file, code_page, format, length: Option<usize>| Source::Records {
            reader: dataset::Reader::new(name, file, format, length, code_page),
            code_page,
            is_padded: length.is_some(),
        };
        let source = match coding {
            Coding::Host(encoding) => {
                // UTF-8 passes as it is, and is checked line by line. A byte-order mark prevails.
                let mut decoder = DecodeReaderBytesBuilder::new();
                decoder.encoding(Some(encoding).filter(|&encoding| encoding != UTF_8));
                decoder.utf8_passthru(true).bom_override(true).strip_bom(true);
                Source::Host(buffered(Box::new(decoder.build(file))))
            }
            Coding::Ebcdic(page, Framing::Lines) => {
                Source::EbcdicLines(buffered(Box::new(file)), page)
            }
            Coding::Ebcdic(page, Framing::Fixed(length)) => {
                records(file, page, RecordFormat::Fixed, Some(length))
            }
            Coding::Ebcdic(page, Framing::Variable | Framing::Blocked) => {
                records(file, page, RecordFormat::Variable, None)
            }
        };
        Self { source, number: 0, bytes: Vec::new(), decoded: String::new() }
    }

    #[inline]
    pub fn next(&mut self, report: &mut Report<'_>) -> Outcome<Option<Line<'_>>> {
        self.number += 1;
        let Self { source, bytes, decoded, .. } = self;
        let number = self.number;
        let mut unreadable = |error: io::Error| {
            report
                .fail_at(number, Fault::new(Code::Io, format!("this line cannot be read: {error}")))
        };
        let (record, code_page) = match source {
            Source::Host(reader) => {
                let ending = read_line(reader, [b'\n'; 2], bytes).map_err(&mut unreadable)?;
                let Some(ending) = ending else { return Ok(None) };
                let text = str::from_utf8(bytes)
                    .map_err(|_| unreadable(io::Error::other("it is not UTF-8")))?;
                // Where files were joined, each may have brought its byte-order mark.
                return Ok(Some(Line {
                    number,
                    text: text.trim_start_matches('\u{FEFF}'),
                    ending,
                }));
            }
            Source::EbcdicLines(reader, code_page) => {
                let ending = read_line(reader, LINE_ENDS, bytes).map_err(unreadable)?;
                (ending.map(|_| &bytes[..]), *code_page)
            }
            Source::Records { reader, code_page, is_padded } => {
                let record = reader.read(0).map_err(|fault| report.fail(fault))?;
                let unpadded =
                    |record| if *is_padded { ebcdic::trim_end(record, BLANK) } else { record };
                (record.map(unpadded), *code_page)
            }
        };
        Ok(record.map(|record| {
            decoded.clear();
            decoded.extend(record.iter().map(|&byte| code_page.decode_byte(byte)));
            Line { number, text: decoded, ending: "\n" }
        }))
    }
}

/// Reads up to CR, one of `feeds`, or both, and returns that ending; `None` if no line is left.
#[inline]
fn read_line(
    reader: &mut impl BufRead,
    feeds: [u8; 2],
    line: &mut Vec<u8>,
) -> io::Result<Option<&'static str>> {
    line.clear();
    let ending = loop {
        let buffer = reader.fill_buf()?;
        let end = memchr::memchr3(CARRIAGE_RETURN, feeds[0], feeds[1], buffer);
        let length = end.unwrap_or(buffer.len());
        let ending = buffer.get(length).copied();
        line.extend_from_slice(&buffer[..length]);
        reader.consume(length + usize::from(end.is_some()));
        match ending {
            Some(CARRIAGE_RETURN)
                if reader.fill_buf()?.first().is_some_and(|next| feeds.contains(next)) =>
            {
                reader.consume(1);
                break "\r\n";
            }
            Some(CARRIAGE_RETURN) => break "\r",
            Some(_) => break "\n",
            None if length == 0 => break "",
            None if line.len() as u64 > LONGEST => {
                return Err(io::Error::other(format!("it is longer than {LONGEST} bytes")));
            }
            None => {}
        }
    };
    // DOS marks the end of a text with Ctrl-Z, and an editor may have put a line end after that.
    if line.last() == Some(&END_OF_TEXT)
        && (ending.is_empty() || (line.len() == 1 && reader.fill_buf()?.is_empty()))
    {
        line.pop();
    }
    Ok(Some(ending).filter(|ending| !(ending.is_empty() && line.is_empty())))
}

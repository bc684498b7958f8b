//! Recognising how an input's characters are encoded.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::WINDOWS_1252;
use m204_runtime::ebcdic::CodePage;
use m204_runtime::host_text::{
    Appearance, Encoding, Framing, SAMPLE_SIZE, Stated, Utf8Census, packaging,
};
use m204_runtime::message::Fault;

use super::Input;
use crate::load::Options;
use crate::load::report::malformed;

const BUFFER_SIZE: usize = 1 << 18;

/// How files begin that are often taken for loadable ones, and what to do about each.
const FOREIGN: [(&[u8], &str); 4] = [
    (b"PK\x03\x04", "a ZIP archive or an Excel workbook; unpack it, or save it as CSV"),
    (b"\xD0\xCF\x11\xE0", "an Excel workbook or another Office file; save it as CSV"),
    (b"PAR1\x15", "a Parquet file; convert it to JSON Lines"),
    (b"SQLite format 3\0", "an SQLite database; export its table as CSV"),
];

#[derive(Clone, Copy)]
pub(super) enum Coding {
    Host(&'static encoding_rs::Encoding),
    Ebcdic(CodePage, Framing),
}

impl Coding {
    pub fn recognize(input: &Input, options: &Options, region: CodePage) -> Result<Self, Fault> {
        let mut sample = Vec::new();
        let read = input.rewound()?.take(SAMPLE_SIZE as u64).read_to_end(&mut sample);
        read.map_err(|error| input.unreadable(&error))?;
        let refuse = |what: &str| malformed(format!("{} is {what}", input.name));
        let foreign = FOREIGN.iter().find(|(magic, _)| sample.starts_with(magic));
        if let Some(what) = foreign.map(|&(_, what)| what).or_else(|| packaging(&sample)) {
            return Err(refuse(what));
        }
        let stated = options.stated();
        let encoding = match (stated.encoding, Appearance::of(&sample)) {
            (Some(encoding), _) => encoding,
            _ if stated.has_records() => Encoding::Ebcdic(None),
            (_, Appearance::Unicode(encoding)) => Encoding::Host(encoding),
            (_, Appearance::Ebcdic) => Encoding::Ebcdic(None),
            (_, Appearance::ExtendedAscii) => Encoding::Host(utf8_or_windows(input)?),
            (_, Appearance::Binary) => {
                return Err(refuse(
                    "not text in an encoding that is recognised; --encoding names one",
                ));
            }
        };
        match encoding {
            Encoding::Host(encoding) => Ok(Self::Host(encoding)),
            Encoding::Ebcdic(page) => match Framing::recognize(&sample, input.size, &stated) {
                Ok(Framing::Blocked) => Err(refuse(
                    "in blocks with block descriptor words; transfer its records alone, each with its RDW",
                )),
                Ok(framing) => Ok(Self::Ebcdic(page.unwrap_or(region), framing)),
                Err(what) => Err(refuse(&what)),
            },
        }
    }

    /// What the user should know was guessed. Single-byte code pages cannot be told apart.
    pub fn assumption(self, options: &Options) -> Option<String> {
        const ADVICE: &str = "--encoding names another code page";
        match self {
            _ if options.encoding.is_some() => None,
            Self::Host(encoding) => (encoding == WINDOWS_1252)
                .then(|| format!("is not UTF-8, and is read as Windows-1252; {ADVICE}")),
            Self::Ebcdic(page, framing) => {
                Some(format!("is read as EBCDIC {page} in {framing}; {ADVICE}"))
            }
        }
    }
}

impl Options {
    pub(in crate::load) fn stated(&self) -> Stated {
        let Self { encoding, record_format, record_length, .. } = *self;
        Stated { encoding, record_format, record_length }
    }
}

fn utf8_or_windows(input: &Input) -> Result<&'static encoding_rs::Encoding, Fault> {
    let mut reader = BufReader::with_capacity(BUFFER_SIZE, input.rewound()?);
    let (mut census, mut part) = (Utf8Census::default(), Vec::new());
    loop {
        read_characters(&mut reader, &mut part).map_err(|error| input.unreadable(&error))?;
        if part.is_empty() {
            return Ok(census.encoding());
        }
        census
            .take(&part)
            .map_err(|(line, why)| malformed(format!("{}:{line}: {why}", input.name)))?;
    }
}

/// Reads a buffer's worth, and on to the end of a UTF-8 character that it would cut.
fn read_characters(reader: &mut impl BufRead, bytes: &mut Vec<u8>) -> io::Result<()> {
    bytes.clear();
    reader.take(BUFFER_SIZE as u64).read_to_end(bytes)?;
    while bytes.len() < BUFFER_SIZE + 3
        && let Some(&continuation @ 0x80..0xC0) = reader.fill_buf()?.first()
    {
        bytes.push(continuation);
        reader.consume(1);
    }
    Ok(())
}

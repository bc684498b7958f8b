//! Recognising how a host file holds its text, for source and for loads alike.

mod encoding;
mod framing;

pub use encoding::{Appearance, Encoding, Utf8Census, packaging};
pub use framing::{Framing, LINE_ENDS, descriptor, has_descriptors};

use crate::dataset::RecordFormat;

/// So much of a file's beginning shows its form. It holds the largest block twice.
pub const SAMPLE_SIZE: usize = 1 << 16;

/// What the user has said of a file. Whatever is `None` is recognised.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stated {
    pub encoding: Option<Encoding>,
    pub record_format: Option<RecordFormat>,
    pub record_length: Option<u16>,
}

impl Stated {
    pub fn has_records(&self) -> bool {
        self.record_length.is_some()
            || matches!(self.record_format, Some(RecordFormat::Fixed | RecordFormat::Variable))
    }

    /// Why no file can be like this.
    pub fn contradiction(&self) -> Option<&'static str> {
        match (self.encoding, self.record_format, self.record_length) {
            (Some(Encoding::Host(_)), ..) if self.has_records() => {
                Some("--recfm F, --recfm V and --lrecl are only for EBCDIC")
            }
            (_, Some(RecordFormat::Text), Some(_)) => Some("--lrecl is not for --recfm TEXT"),
            _ => None,
        }
    }
}

//! From the bytes of a file to lines of Unicode text.

use std::sync::Arc;

use m204_runtime::dataset::RecordFormat;
use m204_runtime::ebcdic::CodePage;
use m204_runtime::host_text::{
    Appearance, Encoding, Framing, LINE_ENDS, SAMPLE_SIZE, Stated, Utf8Census, descriptor,
    has_descriptors, packaging,
};
use m204_runtime::message::{Code, Fault};
use m204_runtime::text::hex_literal;

use super::fixed_records::{self, CARD_LENGTH};
use super::{Refusal, SourceOptions};

/// Offsets are 32 bits wide, and decoding can triple the size.
const MAX_SIZE: usize = 1 << 30;
const DESCRIPTOR_LENGTH: usize = 4;
const END_OF_TEXT: char = '\u{1A}';
/// What iconv makes of the NL with which z/OS UNIX ends a line.
const NEXT_LINE: char = '\u{85}';

fn unreadable(predicate: impl Into<String>) -> Refusal {
    Refusal::of_file(Code::Io, predicate)
}

fn sample(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.len().min(SAMPLE_SIZE)]
}

/// Whether a file that begins with these bytes is worth reading to its end.
pub fn may_be_text(sample: &[u8]) -> bool {
    !sample.contains(&0)
        || has_descriptors(sample)
        || matches!(Appearance::of(sample), Appearance::Unicode(_))
}

/// The text of a file that is in Unicode or Windows-1252, with its line ends as they are.
pub fn decode_text(name: &str, bytes: &[u8]) -> Result<String, Fault> {
    let appearance = match Appearance::of(sample(bytes)) {
        unicode @ Appearance::Unicode(_) => unicode,
        _ => Appearance::ExtendedAscii,
    };
    host_text(bytes, appearance, None).map_err(|refusal| refusal.naming(name))
}

pub(super) fn lines(bytes: &[u8], options: &SourceOptions) -> Result<Vec<Arc<str>>, Refusal> {
    if bytes.len() > MAX_SIZE {
        return Err(unreadable(format!("is larger than {MAX_SIZE} bytes")));
    }
    if let Some(what) = packaging(sample(bytes)) {
        return Err(unreadable(format!("is {what}")));
    }
    let stated = options.stated();
    let says_ebcdic = stated.has_records() || matches!(stated.encoding, Some(Encoding::Ebcdic(_)));
    // No letter of EBCDIC is UTF-8, so what is stated for EBCDIC leaves other files alone.
    let is_utf8 = !bytes.contains(&0) && str::from_utf8(bytes).is_ok();
    let appearance = match Appearance::of(sample(bytes)) {
        Appearance::Ebcdic | Appearance::Binary if is_utf8 => Appearance::ExtendedAscii,
        Appearance::Binary if says_ebcdic => Appearance::Ebcdic,
        appearance => appearance,
    };
    let lines = match (appearance, stated.encoding) {
        (Appearance::Ebcdic, Some(Encoding::Ebcdic(Some(page)))) => ebcdic(bytes, page, stated)?,
        (Appearance::Ebcdic, Some(Encoding::Ebcdic(None))) => {
            ebcdic(bytes, options.code_page, stated)?
        }
        (Appearance::Ebcdic, _) => {
            let lines = ebcdic(bytes, options.code_page, stated)?;
            require_text(&lines).and_then(|()| require_likely(&lines, options.code_page))?;
            lines
        }
        (_, Some(Encoding::Host(encoding))) => {
            host_lines(&host_text(bytes, appearance, Some(encoding))?)
        }
        _ => host_lines(&host_text(bytes, appearance, None)?),
    };
    require_text(&lines).map(|()| lines)
}

fn require_text(lines: &[Arc<str>]) -> Result<(), Refusal> {
    match lines.iter().position(|line| line.contains('\0')) {
        Some(index) => Err(unreadable(format!("is not text: line {} has a NUL byte", index + 1))),
        None => Ok(()),
    }
}

fn host_text(
    bytes: &[u8],
    appearance: Appearance,
    stated: Option<&'static encoding_rs::Encoding>,
) -> Result<String, Refusal> {
    let is_wide = |encoding: &'static encoding_rs::Encoding| !encoding.is_ascii_compatible();
    let encoding = match (appearance, stated) {
        (Appearance::Unicode(encoding), _) => encoding,
        // UTF-16 has a zero in every line end.
        (_, Some(encoding)) if !is_wide(encoding) || bytes.contains(&0) => encoding,
        // It is no text, which is told when its lines are known.
        _ if bytes.contains(&0) => return Ok(String::from_utf8_lossy(bytes).into_owned()),
        _ => {
            let mut census = Utf8Census::default();
            census.take(bytes).map_err(|(line, why)| Refusal::at(line, Code::SourceForm, why))?;
            census.encoding()
        }
    };
    // A tool that appends Ctrl-Z to UTF-16 adds a single byte.
    let is_odd = is_wide(encoding) && bytes.len() % 2 == 1;
    let bytes = bytes.strip_suffix(&[END_OF_TEXT as u8]).filter(|_| is_odd).unwrap_or(bytes);
    match encoding.decode_with_bom_removal(bytes) {
        (text, false) => Ok(text.into_owned()),
        (text, true) => {
            let before = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default();
            let line = before.matches('\n').count() as u64 + 1;
            let why =
                format!("this line is not valid as {}, which the file is in", encoding.name());
            Err(Refusal::at(line, Code::SourceForm, why))
        }
    }
}

fn host_lines(text: &str) -> Vec<Arc<str>> {
    let text = without_end_mark(text);
    if text.trim_end_matches(['\n', '\r']).contains(['\n', '\r']) {
        split(text, &['\n', '\r'])
    } else {
        fixed_records::run_together(text).unwrap_or_else(|| split(text, &['\n', '\r', NEXT_LINE]))
    }
}

/// DOS ends a text with Ctrl-Z, and an editor may have put a line end after that.
fn without_end_mark(text: &str) -> &str {
    let body = text.trim_end_matches([END_OF_TEXT, '\n', '\r']).len();
    text[body..].find(END_OF_TEXT).map_or(text, |mark| &text[..body + mark])
}

fn split(text: &str, ends: &[char]) -> Vec<Arc<str>> {
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
    // Each of several files that were joined may have brought its byte-order mark.
    let lines = text.split_terminator(ends);
    lines.map(|line| line.trim_start_matches(['\u{FEFF}', '\u{C}']).into()).collect()
}

fn ebcdic(bytes: &[u8], page: CodePage, stated: Stated) -> Result<Vec<Arc<str>>, Refusal> {
    let decoded = |records: Vec<&[u8]>| {
        records.into_iter().map(|record| page.decode(record).into()).collect()
    };
    Ok(match framing(bytes, stated)? {
        Framing::Lines => {
            let text = page.decode(bytes).replace(NEXT_LINE, "\n");
            split(without_end_mark(&text), &['\n', '\r'])
        }
        Framing::Fixed(length) => decoded(bytes.chunks(length).collect()),
        Framing::Variable => decoded(described(bytes, "record")?),
        Framing::Blocked => {
            let blocks = described(bytes, "block")?.into_iter();
            let records = blocks.map(|block| described(block, "a block's record"));
            decoded(records.collect::<Result<Vec<_>, _>>()?.concat())
        }
    })
}

/// Source is indented and may be numbered, so its records are not found as those of a load are.
fn framing(bytes: &[u8], mut stated: Stated) -> Result<Framing, Refusal> {
    let is_open = stated.record_format.is_none() && !has_descriptors(sample(bytes));
    if stated.record_length.is_none()
        && (is_open || stated.record_format == Some(RecordFormat::Fixed))
    {
        let line_ends = bytes.iter().filter(|byte| LINE_ENDS.contains(byte)).count();
        let length = fixed_records::likely_length(sample(bytes), bytes.len());
        // A quoted string in a fixed record may hold the odd line end.
        let has_lines = line_ends > length.map_or(0, |length| bytes.len() / length / 4);
        match length {
            _ if is_open && (has_lines || bytes.len() < CARD_LENGTH) => return Ok(Framing::Lines),
            None if is_open => {
                let code = if bytes.contains(&0) { Code::Io } else { Code::SourceForm };
                let predicate = format!(
                    "is {} bytes of EBCDIC, with nothing to show where its records end: if it is \
                     not cut short, give their --lrecl, or transfer it with its RDWs",
                    bytes.len()
                );
                return Err(Refusal::of_file(code, predicate));
            }
            _ => stated.record_length = Some(length.unwrap_or(CARD_LENGTH) as u16),
        }
    } else if has_descriptors(sample(bytes)) && stated.record_format.is_none() {
        // The length is that of other files.
        stated.record_length = None;
    }
    Framing::recognize(sample(bytes), bytes.len() as u64, &stated)
        .map_err(|what| Refusal::of_file(Code::SourceForm, format!("is {what}")))
}

/// The data of each `part` that a descriptor word introduces.
fn described<'a>(mut bytes: &'a [u8], part: &str) -> Result<Vec<&'a [u8]>, Refusal> {
    let mut parts = Vec::new();
    while !bytes.is_empty() {
        let Some((whole, rest)) = descriptor(bytes).and_then(|end| bytes.split_at_checked(end))
        else {
            let word = hex_literal(&bytes[..bytes.len().min(DESCRIPTOR_LENGTH)]);
            let predicate = format!(
                "is cut short, or is not in --recfm V: {part} {} begins with {word}, and {} bytes \
                 are left",
                parts.len() + 1,
                bytes.len()
            );
            return Err(Refusal::of_file(Code::SourceForm, predicate));
        };
        parts.push(&whole[DESCRIPTOR_LENGTH..]);
        bytes = rest;
    }
    Ok(parts)
}

/// Refuses what has surely been written in another code page than the region's.
fn require_likely(lines: &[Arc<str>], page: CodePage) -> Result<(), Refusal> {
    let others = [CodePage::Ibm037, CodePage::Ibm1047, CodePage::Ibm285];
    let code = (1..).zip(lines).filter(|(_, line)| !line.trim_start().starts_with('*'));
    for (number, line) in code {
        let is_odd = |&(at, sign): &(usize, &str)| {
            sign != "¢" || line[at + sign.len()..].starts_with(char::is_alphabetic)
        };
        let Some((_, sign)) = line.match_indices(['Ý', '¨', '¢']).find(is_odd) else { continue };
        let byte = page.encode_lossy(sign);
        if let Some(other) = others.iter().find(|other| other.decode(&byte).is_ascii()) {
            let why = format!(
                "{} is {sign} in the region's code page, {page}, but {} in {other}; name the \
                 file's code page with --encoding",
                hex_literal(&byte),
                other.decode(&byte)
            );
            return Err(Refusal::at(number, Code::SourceForm, why));
        }
    }
    Ok(())
}

//! The table's first entry: the format version, the code page and a checksum, each a little-endian u32.

use m204_values::ebcdic::CodePage;

pub(super) const KEY: &[u8] = b"#m204";
pub(super) const FORMAT_VERSION: u32 = 2;

pub(super) fn encode(code_page: CodePage) -> Vec<u8> {
    let fields = [FORMAT_VERSION, code_page.number().into()].map(u32::to_le_bytes).concat();
    [&fields[..], &crc32fast::hash(&fields).to_le_bytes()].concat()
}

/// The format version and the code page. In a message, the text of an error follows the region's name.
pub(super) fn decode(bytes: &[u8]) -> Result<(u32, CodePage), String> {
    const DAMAGED: &str = "is damaged: its header fails its check";
    let word = |at: usize| bytes.as_chunks().0.get(at).copied().map(u32::from_le_bytes);
    let version = word(0).ok_or(DAMAGED)?;
    if !(1..=FORMAT_VERSION).contains(&version) {
        return Err(format!(
            "has format version {version}, and this m204 reads only versions 1 to {FORMAT_VERSION}"
        ));
    }
    let is_intact = bytes.len() == 12 && word(2) == Some(crc32fast::hash(&bytes[..8]));
    let number = word(1).filter(|_| is_intact).ok_or(DAMAGED)?;
    let code_page = number.to_string().parse();
    Ok((version, code_page.map_err(|_| format!("has the unknown code page {number}"))?))
}

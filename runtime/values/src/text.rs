//! Strings of up to 255 EBCDIC bytes, which never allocate.

use std::fmt;
use std::ops::{Deref, DerefMut};

use crate::message::{Code, Fault};

/// The longest string, field value and STRING image item.
pub const MAX_LENGTH: usize = 255;

/// The longest Longstring.
pub const MAX_LONG_LENGTH: usize = 1 << 28;

/// Refuses a Longstring of `length` bytes, before it is made, if it would be too long or memory is spent.
#[inline]
pub fn require_long_length(length: usize) -> Result<(), Fault> {
    if length <= MAX_LONG_LENGTH {
        crate::memory::require_room()
    } else {
        Err(Fault::new(Code::Limit, format!("a Longstring has at most {MAX_LONG_LENGTH} bytes")))
    }
}

/// A string. Whatever is added past [`MAX_LENGTH`] is dropped, as in Model 204.
///
/// Native code relies on the layout: the bytes first, so that it can move them in whole
/// vectors, and the length last. Bytes past the length have no meaning.
#[derive(Clone)]
#[repr(C, align(16))]
pub struct Text {
    bytes: [u8; MAX_LENGTH],
    length: u8,
}

impl Text {
    pub const LENGTH_OFFSET: usize = std::mem::offset_of!(Self, length);

    pub const fn new() -> Self {
        Self { bytes: [0; MAX_LENGTH], length: 0 }
    }

    #[inline]
    pub fn clear(&mut self) {
        self.length = 0;
    }

    #[inline]
    pub fn set(&mut self, bytes: &[u8]) {
        self.clear();
        self.append(bytes);
    }

    #[inline]
    pub fn append(&mut self, bytes: &[u8]) {
        let free = &mut self.bytes[usize::from(self.length)..];
        let count = bytes.len().min(free.len());
        crate::bytes::copy(&bytes[..count], &mut free[..count]);
        self.length += count as u8;
    }

    /// Adds `count` bytes, which must fit, for the caller to fill.
    #[inline]
    pub(crate) fn grow(&mut self, count: usize) -> &mut [u8] {
        let added = &mut self.bytes[usize::from(self.length)..][..count];
        self.length += count as u8;
        added
    }

    #[inline]
    pub fn push(&mut self, byte: u8) {
        if let Some(free) = self.bytes.get_mut(usize::from(self.length)) {
            *free = byte;
            self.length += 1;
        }
    }

    /// The first `N` bytes, whatever the length is.
    #[inline]
    pub fn padded<const N: usize>(&self) -> &[u8; N] {
        &self.bytes.as_chunks().0[0]
    }

    #[inline]
    pub fn truncate(&mut self, length: u8) {
        self.length = self.length.min(length);
    }
}

impl Default for Text {
    fn default() -> Self {
        Self::new()
    }
}

impl Deref for Text {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.bytes[..usize::from(self.length)]
    }
}

impl DerefMut for Text {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[..usize::from(self.length)]
    }
}

impl From<&[u8]> for Text {
    fn from(bytes: &[u8]) -> Self {
        let mut text = Self::new();
        text.append(bytes);
        text
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02X?}", &**self)
    }
}

/// Bytes as a message shows them: `X'C1F0'`.
pub fn hex_literal(bytes: &[u8]) -> String {
    let digits: String = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
    format!("X'{digits}'")
}

const _: () = assert!(size_of::<Text>() == 256);

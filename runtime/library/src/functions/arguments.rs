//! The arguments of a call, already converted to the kinds of its parameters.

use std::cell::Cell;
use std::ops::Range;

use m204_values::ebcdic::{CodePage, trim_blanks, upper_case};
use m204_values::message::Fault;
use m204_values::number::{Decimal, nearest_whole};
use m204_values::variable::VariableType;

/// The most parameters that a function has.
pub const MAX_PARAMETERS: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
#[repr(u8)]
pub enum Argument<'a> {
    #[default]
    Omitted,
    Number(f64),
    Text(&'a [u8]),
    Array(ArrayView<'a>),
    /// The index of an image, and the offset of one of its items in the request's storage.
    Item(usize, usize),
    /// The value of a %variable that the function may assign to.
    Variable(&'a [u8]),
}

/// A %variable array in the request's storage. A number takes 8 native bytes (a FIXED one as its
/// scaled integer); a string is its length byte and then room for its bytes. A Longstring
/// takes 8 bytes that it does not use, and is kept elsewhere.
#[derive(Clone, Copy, Debug)]
pub struct ArrayView<'a> {
    pub element: VariableType,
    pub dimensions: &'a [u32],
    pub offset: u32,
}

impl ArrayView<'_> {
    #[inline]
    pub fn stride(self) -> usize {
        match self.element {
            VariableType::String { length, .. } => 1 + usize::from(length),
            _ => 8,
        }
    }

    /// The number of elements, saturating.
    #[inline]
    pub fn count(self) -> usize {
        self.dimensions.iter().fold(1, |count, &extent| count.saturating_mul(extent as usize))
    }

    /// The bytes of the element at `index`, counted from 0 with the last subscript running fastest.
    #[inline]
    pub fn element_bytes(self, index: usize) -> Range<usize> {
        let start = self.offset as usize + index * self.stride();
        start..start + self.stride()
    }
}

/// The arguments of one call. Positions count from 0, and a method's object is the first.
pub struct Arguments<'a> {
    values: [Argument<'a>; MAX_PARAMETERS],
    pub(crate) code_page: CodePage,
    warning: Cell<Option<Fault>>,
    assigned: Cell<Option<Vec<u8>>>,
}

impl<'a> Arguments<'a> {
    pub fn new(given: impl IntoIterator<Item = Argument<'a>>, code_page: CodePage) -> Self {
        let mut arguments = Self::omitted(code_page);
        arguments.values.iter_mut().zip(given).for_each(|(slot, value)| *slot = value);
        arguments
    }

    #[inline]
    pub fn omitted(code_page: CodePage) -> Self {
        let values = [const { Argument::Omitted }; MAX_PARAMETERS];
        Self { values, code_page, warning: Cell::new(None), assigned: Cell::new(None) }
    }

    #[inline]
    pub fn set(&mut self, position: usize, value: Argument<'a>) {
        self.values[position] = value;
    }

    /// The warning that the call has issued, if any.
    #[inline]
    pub fn take_warning(&self) -> Option<Fault> {
        self.warning.take()
    }

    /// Issues a warning. The request then goes on with the function's result.
    pub(crate) fn warn(&self, warning: Fault) {
        self.warning.set(Some(warning));
    }

    #[inline]
    pub(crate) fn is_given(&self, position: usize) -> bool {
        !matches!(self.values[position], Argument::Omitted)
    }

    #[inline]
    pub(crate) fn number(&self, position: usize) -> Option<f64> {
        if let Argument::Number(value) = self.values[position] { Some(value) } else { None }
    }

    /// A number rounded to a whole one, saturating.
    #[inline]
    pub(crate) fn whole(&self, position: usize) -> Option<i64> {
        self.number(position).map(|value| nearest_whole(value) as i64)
    }

    /// A string argument, which is null if it was omitted.
    #[inline]
    pub(crate) fn text(&self, position: usize) -> &'a [u8] {
        if let Argument::Text(value) = self.values[position] { value } else { &[] }
    }

    /// A string that is a name or an option: in Unicode, trimmed, and in upper case.
    #[inline]
    pub(crate) fn word(&self, position: usize) -> String {
        let mut word = String::with_capacity(self.text(position).len());
        self.letters(position).for_each(|letter| word.push(letter));
        word
    }

    /// Whether [`Self::word`] would give `word`.
    #[inline]
    pub(crate) fn is_word(&self, position: usize, word: &str) -> bool {
        if self.is_given(position) {
            self.letters(position).eq(word.chars())
        } else {
            word.is_empty()
        }
    }

    #[inline]
    fn letters(&self, position: usize) -> impl Iterator<Item = char> {
        let bytes = trim_blanks(self.text(position)).iter();
        bytes.map(|&byte| upper_case(self.code_page.decode_byte(byte)))
    }

    pub(crate) fn variable(&self, position: usize) -> Option<&'a [u8]> {
        if let Argument::Variable(value) = self.values[position] { Some(value) } else { None }
    }

    /// Gives the call's %variable a value, which must fit the length that its parameter asks for.
    pub(crate) fn assign(&self, value: Vec<u8>) {
        self.assigned.set(Some(value));
    }

    /// Gives a return code to the status argument at `position`, if the call has one.
    pub(crate) fn set_status(&self, position: usize, code: i64) {
        if self.is_given(position) {
            self.assign(Decimal::from(code).to_text(None).to_vec());
        }
    }

    /// Reports an error through the status argument at `position`. If there is none, cancels the request.
    pub(crate) fn fail(&self, position: usize, code: i64, fault: Fault) -> Result<(), Fault> {
        self.set_status(position, code);
        if self.is_given(position) { Ok(()) } else { Err(fault) }
    }

    #[inline]
    pub fn take_assigned(&self) -> Option<Vec<u8>> {
        self.assigned.take()
    }

    #[inline]
    pub(crate) fn item(&self, position: usize) -> Option<(usize, usize)> {
        if let Argument::Item(image, offset) = self.values[position] {
            Some((image, offset))
        } else {
            None
        }
    }

    pub(crate) fn array(&self, position: usize) -> Option<ArrayView<'a>> {
        if let Argument::Array(array) = self.values[position] { Some(array) } else { None }
    }
}

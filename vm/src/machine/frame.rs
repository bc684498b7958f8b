//! A request's registers and storage.

use std::collections::HashMap;
use std::ops::{Index, IndexMut};

use foldhash::fast::RandomState;
use m204_compiler::bytecode::{ArrayId, FloatReg, IntReg, LongReg, Program, TextReg};
use m204_values::memory;
use m204_values::message::{Code, Fault};
use m204_values::text::{Text, require_long_length};

use super::longstring::Longstring;

/// Bytes after the storage, so that native code can read whole vectors from any place in its last item.
const STORAGE_SLACK: usize = 64;

/// The registers and storage. None is resized while a request runs, because native code keeps their
/// addresses.
pub(crate) struct Frame {
    pub ints: Vec<i64>,
    pub floats: Vec<f64>,
    pub texts: Vec<Text>,
    pub longs: Vec<Longstring>,
    pub storage: Vec<u8>,
    /// The elements of Longstring arrays that have been set, by their offsets in the storage.
    pub long_elements: HashMap<usize, Longstring, RandomState>,
    /// What the next instruction is to append to the Longstring that it stores.
    pub appendix: Vec<u8>,
    /// What PREPARE leaves in an image, by the image's index.
    pub prepared: HashMap<usize, Box<[u8]>, RandomState>,
    /// The array that each array id stands for: itself, unless it is a parameter.
    pub arrays: Vec<ArrayId>,
    /// A buffer for building a string whose destination may be one of its own sources.
    pub scratch: Vec<u8>,
}

impl Frame {
    pub fn new(program: &Program) -> Self {
        let texts = program
            .texts
            .iter()
            .map(|register| register.initial().map_or(Text::new(), |bytes| bytes[..].into()));
        Self {
            ints: program
                .ints
                .iter()
                .map(|register| register.initial().copied().unwrap_or(0))
                .collect(),
            floats: program
                .floats
                .iter()
                .map(|register| register.initial().copied().unwrap_or(0.0))
                .collect(),
            texts: texts.collect(),
            longs: program
                .longs
                .iter()
                .map(|register| Longstring::Own(register.initial().cloned().unwrap_or_default()))
                .collect(),
            storage: vec![0; program.storage_size as usize + STORAGE_SLACK],
            arrays: (0..program.arrays.len() as u32).map(ArrayId).collect(),
            long_elements: HashMap::default(),
            appendix: Vec::new(),
            prepared: HashMap::default(),
            scratch: Vec::new(),
        }
    }

    #[inline]
    pub fn move_text(&mut self, dst: TextReg, source: TextReg, length: u8) {
        if let Ok([dst, source]) = self.texts.get_disjoint_mut([dst.index(), source.index()]) {
            dst.set(source);
        }
        self[dst].truncate(length);
    }

    #[inline(always)]
    pub fn concatenate(&mut self, dst: TextReg, left: TextReg, right: TextReg) {
        if dst == right {
            self.scratch.clear();
            self.scratch.extend_from_slice(&self.texts[left.index()]);
            self.scratch.extend_from_slice(&self.texts[right.index()]);
            return self.take_scratch(dst);
        }
        self.move_text(dst, left, u8::MAX);
        if let Ok([dst, right]) = self.texts.get_disjoint_mut([dst.index(), right.index()]) {
            dst.append(right);
        }
    }

    pub fn move_long(&mut self, dst: LongReg, source: LongReg) -> Result<(), Fault> {
        if let Ok([dst, source]) = self.longs.get_disjoint_mut([dst.index(), source.index()]) {
            dst.assign(source);
        }
        memory::require_room()
    }

    pub fn concatenate_long(
        &mut self,
        dst: LongReg,
        left: LongReg,
        right: LongReg,
    ) -> Result<(), Fault> {
        require_long_length(self[left].len() + self[right].len())?;
        match self.longs.get_disjoint_mut([dst.index(), right.index()]) {
            Ok([both, right]) if dst == left => both.append(right),
            _ => {
                let (left, right) = (&self.longs[left.index()], &self.longs[right.index()]);
                self.scratch.clear();
                self.scratch.reserve(left.len() + right.len());
                self.scratch.extend_from_slice(left);
                self.scratch.extend_from_slice(right);
                self.longs[dst.index()].swap(&mut self.scratch);
            }
        }
        Ok(())
    }

    pub fn long_to_text(&mut self, dst: TextReg, source: LongReg, length: u8) -> Result<(), Fault> {
        let source = &self.longs[source.index()];
        if source.len() > length.into() {
            let text = format!(
                "a Longstring of {} bytes would be truncated to fit a string of {length}; $Str cuts one on purpose",
                source.len()
            );
            return Err(Fault::new(Code::Truncation, text));
        }
        self.texts[dst.index()].set(source);
        Ok(())
    }

    #[inline]
    pub fn take_scratch(&mut self, dst: TextReg) {
        self.texts[dst.index()].set(&self.scratch);
    }
}

/// Sets an element of a string array, cutting `value` to fit.
pub(super) fn set_element(element: &mut [u8], value: &[u8]) {
    let length = value.len().min(element.len() - 1);
    element[0] = length as u8;
    element[1..=length].copy_from_slice(&value[..length]);
}

macro_rules! banks {
    ($($register:ty => $bank:ident: $value:ty),*) => {
        $(
            impl Index<$register> for Frame {
                type Output = $value;

                #[inline]
                fn index(&self, register: $register) -> &$value {
                    &self.$bank[register.index()]
                }
            }

            impl IndexMut<$register> for Frame {
                #[inline]
                fn index_mut(&mut self, register: $register) -> &mut $value {
                    &mut self.$bank[register.index()]
                }
            }
        )*
    };
}
banks!(IntReg => ints: i64, FloatReg => floats: f64, TextReg => texts: Text, LongReg => longs: Longstring);

//! Longstrings, and the instructions that move them to and from elements and parameters.

use std::mem;
use std::ops::Deref;
use std::sync::Arc;

use m204_compiler::bytecode::{ArrayId, IntReg, LongReg, Op, Pc, Register};
use m204_values::memory;
use m204_values::message::Fault;
use m204_values::text::require_long_length;

use super::Machine;

/// Up to this length a copy costs less than sharing.
const LONGEST_COPIED: usize = 2048;

/// A long value is shared and not copied, so that to read it from an array or through a parameter costs the
/// same at any length.
#[derive(Clone)]
pub(crate) enum Longstring {
    Own(Vec<u8>),
    Shared(Arc<Vec<u8>>),
}

impl Default for Longstring {
    fn default() -> Self {
        Self::Own(Vec::new())
    }
}

impl Deref for Longstring {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Own(bytes) => bytes,
            Self::Shared(bytes) => bytes,
        }
    }
}

impl Longstring {
    #[inline]
    pub fn set(&mut self, value: &[u8]) {
        match self {
            Self::Own(bytes) => value.clone_into(bytes),
            Self::Shared(_) => *self = Self::Own(value.to_vec()),
        }
    }

    pub fn assign(&mut self, source: &mut Self) {
        match source {
            Self::Own(bytes) if bytes.len() <= LONGEST_COPIED => return self.set(bytes),
            Self::Own(bytes) => *source = Self::Shared(Arc::new(mem::take(bytes))),
            Self::Shared(_) => {}
        }
        self.clone_from(source);
    }

    /// Takes the bytes of `buffer`, and leaves it with others.
    #[inline]
    pub fn swap(&mut self, buffer: &mut Vec<u8>) {
        match self {
            Self::Own(bytes) => mem::swap(bytes, buffer),
            Self::Shared(_) => *self = Self::Own(mem::take(buffer)),
        }
    }

    /// Adds `more` in place, unless another Longstring has the same bytes.
    #[inline]
    pub fn append(&mut self, more: &[u8]) {
        match self {
            Self::Own(bytes) => bytes.extend_from_slice(more),
            Self::Shared(shared) => match Arc::get_mut(shared) {
                Some(bytes) => bytes.extend_from_slice(more),
                None => *self = Self::Own([shared, more].concat()),
            },
        }
    }

    /// Becomes `source` with `appendix` after it. If there is an appendix, `source` is a temporary.
    fn store(&mut self, source: &mut Self, appendix: &[u8]) {
        if appendix.is_empty() {
            return self.assign(source);
        }
        *self = mem::take(source);
        self.append(appendix);
    }
}

impl Machine<'_, '_> {
    /// In `%L = %L WITH X`, an element or a parameter `%L` shares its bytes with the temporary `left`, so they
    /// cannot grow in place yet. The appending is then left to the instruction that stores the result.
    pub(super) fn concatenate_long(
        &mut self,
        dst: LongReg,
        left: LongReg,
        right: LongReg,
        pc: Pc,
    ) -> Result<(), Fault> {
        let (program, frame) = (self.program, &mut self.frame);
        let is_temporary =
            |register: LongReg| matches!(program.longs[register.index()], Register::Temporary);
        let is_left_to_store = matches!(frame[left], Longstring::Shared(_))
            && [left, dst].into_iter().all(is_temporary)
            && matches!(
                program.code.get(pc.index() + 1),
                Some(&(Op::StoreLong { value, .. } | Op::StoreLongThrough { value, .. })) if value == dst
            );
        if !is_left_to_store {
            return frame.concatenate_long(dst, left, right);
        }
        require_long_length(frame[left].len() + frame[right].len())?;
        frame.appendix = frame[right].to_vec();
        frame[dst] = mem::take(&mut frame[left]);
        Ok(())
    }

    pub(super) fn load_long(
        &mut self,
        dst: LongReg,
        array: ArrayId,
        index: IntReg,
    ) -> Result<(), Fault> {
        let offset = self.element(array, index)?.start;
        let dst = &mut self.frame.longs[dst.index()];
        match self.frame.long_elements.get_mut(&offset) {
            Some(element) => dst.assign(element),
            None => dst.set(&[]),
        }
        Ok(())
    }

    pub(super) fn store_long(
        &mut self,
        array: ArrayId,
        index: IntReg,
        value: LongReg,
    ) -> Result<(), Fault> {
        let (appendix, offset) =
            (mem::take(&mut self.frame.appendix), self.element(array, index)?.start);
        let element = self.frame.long_elements.entry(offset).or_default();
        element.store(&mut self.frame.longs[value.index()], &appendix);
        memory::require_room()
    }

    pub(super) fn store_long_through(
        &mut self,
        reference: IntReg,
        value: LongReg,
    ) -> Result<(), Fault> {
        let (appendix, target) = (mem::take(&mut self.frame.appendix), self.long_at(reference)?);
        if let Ok([target, value]) =
            self.frame.longs.get_disjoint_mut([target.index(), value.index()])
        {
            target.store(value, &appendix);
        }
        memory::require_room()
    }
}

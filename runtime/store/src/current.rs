//! What a loop sees of its current record, in whichever form that now is.

use crate::record::RecordView;
use crate::{Draft, FieldCode, Value};

/// Indexes of occurrences count from 0.
#[derive(Clone, Copy)]
pub enum Record<'a> {
    Stored(RecordView<'a>),
    Edited(&'a Draft),
    /// A record that has ceased to exist has no fields.
    Gone,
}

impl<'a> Record<'a> {
    #[inline]
    pub fn count(self, field: FieldCode) -> usize {
        match self {
            Self::Stored(view) => view.count(field),
            Self::Edited(draft) => draft.count(field),
            Self::Gone => 0,
        }
    }

    #[inline(always)]
    pub fn value(self, field: FieldCode, index: usize) -> Option<&'a [u8]> {
        self.stored_value(field, index).map(|value| value.text)
    }

    #[inline(always)]
    pub fn stored_value(self, field: FieldCode, index: usize) -> Option<Value<'a>> {
        match self {
            Self::Stored(view) => view.value(field, index),
            Self::Edited(draft) => draft.value(field, index).map(Value::plain),
            Self::Gone => None,
        }
    }

    pub fn values(self, field: FieldCode) -> impl Iterator<Item = &'a [u8]> {
        (0..).map_while(move |index| self.value(field, index))
    }

    /// Whether any occurrence of `field` passes `test`.
    #[inline(always)]
    pub(crate) fn any(self, field: FieldCode, test: impl FnMut(Value<'a>) -> bool) -> bool {
        match self {
            Self::Stored(view) => view.any(field, test),
            Self::Edited(draft) => draft.values(field).map(Value::plain).any(test),
            Self::Gone => false,
        }
    }

    /// Every field-value pair, in stored order.
    pub fn pairs(self) -> Vec<(FieldCode, &'a [u8])> {
        match self {
            Self::Stored(view) => view.pairs(),
            Self::Edited(draft) => draft.pairs(),
            Self::Gone => Vec::new(),
        }
    }
}

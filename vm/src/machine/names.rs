//! What a request has learnt from the strings that it uses as names.

use std::cell::RefCell;

use m204_compiler::bytecode::ItemId;
use m204_library::functions::MAX_NAMES;
use m204_library::memo::Memo;
use m204_store::FieldCode;

#[derive(Default)]
pub(super) struct KnownNames {
    /// By the index of the context and of its member, and whether the field is read.
    pub fields: RefCell<Memo<(usize, usize, bool), Option<FieldCode>, MAX_NAMES>>,
    /// By the index of the scope.
    pub items: RefCell<Memo<usize, ItemId, MAX_NAMES>>,
}

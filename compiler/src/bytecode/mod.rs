//! Typed register bytecode: the compiled form of a request.
//!
//! A program has four banks of registers (integers, floats, strings and Longstrings) and one run of bytes,
//! its storage, for images and arrays. Constants are registers that nothing writes.

mod files;
mod listing;
mod operand;
mod ops;
pub mod probes;
mod shortcut;
mod verify;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use m204_library::field_image::Plan;
use m204_library::functions::{ArrayView, FunctionRef, Shortcut};
use m204_library::unload::Put;
use m204_values::ebcdic::CodePage;
use m204_values::image::{Image, Item};
use m204_values::message::Location;
use m204_values::variable::VariableType;

pub use files::*;
pub use operand::*;
pub use ops::Op;
pub(crate) use ops::for_each_op;
pub use verify::{Verified, VerifyError};

/// The most bytes that a request's images and arrays may take together.
pub(crate) const MAX_STORAGE: u32 = 1 << 30;

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub code_page: CodePage,
    pub code: Vec<Op>,
    /// Where the request starts. The code of any requests that it continues comes first.
    pub entry: Pc,
    /// For a request that begins with MORE: how many registers of each bank
    /// it takes over, along with the storage and the sets.
    pub inherited: Option<[u32; 4]>,
    /// Whether it ends with END MORE.
    pub is_continued: bool,
    pub routines: Vec<Routine>,
    /// The statements in code order; the first begins at 0. No temporary is live from one to the next.
    pub statements: Vec<Statement>,
    pub ints: Vec<Register<i64>>,
    pub floats: Vec<Register<f64>>,
    pub texts: Vec<Register<Vec<u8>>>,
    pub longs: Vec<Register<Vec<u8>>>,
    pub storage_size: u32,
    pub arrays: Vec<Array>,
    pub images: Vec<Image>,
    /// For the main request and each complex subroutine, the images that it can name.
    pub scopes: Vec<Vec<u16>>,
    /// The images of each GLOBAL block.
    pub global_images: Vec<Range<u16>>,
    pub files: Vec<FileBinding>,
    pub contexts: Vec<Context>,
    pub fields: Vec<FieldUse>,
    pub cursors: Vec<CursorUse>,
    pub sets: Vec<SetUse>,
    pub queries: Vec<Query>,
    pub sortings: Vec<Sorting>,
    /// For each call of $Field_Image that the compiler mapped, a plan for each member of its context.
    pub plans: Vec<Vec<Plan>>,
    pub calls: Vec<Call>,
    pub puts: Vec<Put>,
    pub names: Vec<String>,
    /// The number of profiling counters. It is 0 unless the program is instrumented, and is never
    /// stored.
    pub probe_count: u32,
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub start: Pc,
    pub location: Location,
    /// Whether the code only links blocks, as that of ELSE or END does. Coverage does not count it as
    /// running the line.
    pub is_joint: bool,
}

/// A subroutine or an ON unit.
#[derive(Clone, Debug)]
pub struct Routine {
    pub name: String,
    pub code: Range<Pc>,
    /// Whether the ON units that it arms end when it returns.
    pub is_complex: bool,
}

#[derive(Clone, Debug)]
pub enum Register<T> {
    Constant(T),
    /// A %variable. It `is_aliased` if a subroutine's parameter may refer to it.
    Variable {
        name: String,
        initial: T,
        is_aliased: bool,
    },
    /// Holds part of an expression.
    Temporary,
}

impl<T> Register<T> {
    pub fn constant(&self) -> Option<&T> {
        if let Self::Constant(value) = self { Some(value) } else { None }
    }

    /// The value when the request starts; `None` for zero or null.
    pub fn initial(&self) -> Option<&T> {
        match self {
            Self::Constant(value) | Self::Variable { initial: value, .. } => Some(value),
            Self::Temporary => None,
        }
    }
}

/// A %variable array.
#[derive(Clone, Debug)]
pub struct Array {
    pub name: String,
    pub element: VariableType,
    pub dimensions: Vec<u32>,
    pub offset: u32,
    /// Whether it is a parameter, which stands for another array.
    pub is_formal: bool,
}

impl Array {
    #[inline]
    pub fn view(&self) -> ArrayView<'_> {
        ArrayView { element: self.element, dimensions: &self.dimensions, offset: self.offset }
    }

    /// Whether this is a parameter that can stand for `actual`.
    pub fn accepts(&self, actual: &Self) -> bool {
        let are_strings = matches!(
            (self.element, actual.element),
            (VariableType::String { .. }, VariableType::String { .. })
        );
        self.is_formal
            && (are_strings || self.element == actual.element)
            && self.dimensions.len() == actual.dimensions.len()
    }
}

/// A call of a $function.
#[derive(Clone, Debug)]
pub struct Call {
    pub function: FunctionRef,
    pub arguments: Vec<Option<CallArgument>>,
    pub site: CallSite,
    /// See [`Program::shortcut`].
    pub(crate) shortcut: OnceLock<Option<Arc<Shortcut>>>,
}

#[derive(Clone, Copy, Debug)]
pub enum CallArgument {
    Register(AnyReg),
    Array(ArrayId),
    /// A string that the call may assign to.
    Variable(TextReg),
    /// An image item, and its subscript.
    Item(ItemId, IntReg),
}

/// Where in the source a call stands.
#[derive(Clone, Copy, Debug, Default)]
pub struct CallSite {
    /// The call's ordinal number in the request, counting any requests that it continues.
    pub number: u32,
    /// An index into the program's scopes.
    pub scope: u32,
    /// The cursor of the innermost record loop around the call.
    pub cursor: Option<CursorId>,
}

impl Program {
    #[inline]
    pub fn item(&self, id: ItemId) -> (&Image, &Item) {
        let image = &self.images[id.image.index()];
        (image, &image.items[usize::from(id.item)])
    }

    /// The files of a cursor's context, as indexes into `files`.
    #[inline]
    pub fn members_of(&self, cursor: CursorId) -> &[usize] {
        &self.contexts[self.cursors[cursor.index()].context.index()].members
    }

    /// The start of the first statement after the instruction at `pc`, or else the end of the code.
    pub fn next_statement(&self, pc: Pc) -> Pc {
        let following = self.statements.partition_point(|statement| statement.start <= pc);
        self.statements
            .get(following)
            .map_or(Pc(self.code.len() as u32), |statement| statement.start)
    }

    /// The location of the request's BEGIN or MORE: the last but one of the statements that start at
    /// its entry.
    pub fn beginning(&self) -> &Location {
        &self.statements[self
            .statements
            .partition_point(|statement| statement.start <= self.entry)
            .saturating_sub(2)]
        .location
    }

    /// The statement that the instruction at `pc` belongs to.
    pub fn statement_at(&self, pc: Pc) -> &Statement {
        &self.statements[self.statements.partition_point(|statement| statement.start <= pc) - 1]
    }

    /// Visits every register that `op` reads, except the strings that a field or a query refers to.
    pub fn for_each_read(&self, op: &Op, mut visit: impl FnMut(AnyReg)) {
        op.for_each_input(|_, operand| match operand {
            Operand::Register(register) => visit(register),
            Operand::Call(call) => {
                for argument in self.calls[call.index()].arguments.iter().flatten() {
                    match *argument {
                        CallArgument::Register(register) => visit(register),
                        CallArgument::Variable(register) => visit(register.into()),
                        CallArgument::Item(_, index) => visit(index.into()),
                        CallArgument::Array(_) => {}
                    }
                }
            }
            _ => {}
        });
    }
}

/// Adds `entry` to a table, and returns its index.
pub(crate) fn push<T>(table: &mut Vec<T>, entry: T) -> u32 {
    table.push(entry);
    table.len() as u32 - 1
}

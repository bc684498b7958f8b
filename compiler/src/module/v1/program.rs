//! A request's program and its tables.

use std::collections::BTreeMap;
use std::ops::{Bound, Range};

use m204_library::functions::{self, Function};
use m204_store::condition;
use m204_store::v1::{Collation, Field, FieldCode, FileName};
use m204_values::frozen::{CodePage, Frozen};
use m204_values::{frozen, variable};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::images::{Image, Plan, Put};
use super::ops::*;
use super::{ContextName, Location};
use crate::bytecode;

frozen! {
    struct Program {
        code_page: CodePage, code: Vec<Op>, entry: Pc, inherited: Option<[u32; 4]>,
        is_continued: bool, routines: Vec<Routine>, statements: Vec<Statement>,
        ints: Vec<Register<i64>>, floats: Vec<Register<f64>>, texts: Vec<Register<Vec<u8>>>,
        longs: Vec<Register<Vec<u8>>>, storage_size: u32, arrays: Vec<Array>, images: Vec<Image>,
        scopes: Vec<Vec<u16>>, global_images: Vec<Range<u16>>, files: Vec<FileBinding>,
        contexts: Vec<Context>, fields: Vec<FieldUse>, cursors: Vec<CursorUse>, sets: Vec<SetUse>,
        queries: Vec<Query>, sortings: Vec<Sorting>, plans: Vec<Vec<Plan>>, calls: Vec<Call>,
        puts: Vec<Put>, names: Vec<String>;
        probe_count
    } = bytecode::Program;
    struct Statement { start: Pc, location: Location, is_joint: bool } = bytecode::Statement;
    struct Routine { name: String, code: Range<Pc>, is_complex: bool } = bytecode::Routine;
    enum Register<T> {
        Constant(T), Variable { name: String, initial: T, is_aliased: bool }, Temporary,
    } = bytecode::Register;
    struct Array {
        name: String, element: VariableType, dimensions: Vec<u32>, offset: u32, is_formal: bool,
    } = bytecode::Array;
    struct Call {
        function: FunctionRef, arguments: Vec<Option<CallArgument>>, site: CallSite;
        shortcut
    } = bytecode::Call;
    enum CallArgument {
        Register(AnyReg), Array(ArrayId), Variable(TextReg), Item(ItemId, IntReg),
    } = bytecode::CallArgument;
    struct CallSite { number: u32, scope: u32, cursor: Option<CursorId> } = bytecode::CallSite;

    struct FileBinding {
        name: FileName, is_sorted: bool, fields: BTreeMap<String, Option<Field>>,
    } = bytecode::FileBinding;
    struct Context {
        names: Vec<ContextName>, description: String, members: Vec<usize>,
        update_member: Option<usize>,
    } = bytecode::Context;
    enum FieldUse {
        Known { name: String, codes: Vec<Option<FieldCode>> },
        Named { name: TextReg, context: ContextId, is_read: bool },
    } = bytecode::FieldUse;
    struct CursorUse { context: ContextId, scope: u32 } = bytecode::CursorUse;
    struct SetUse {
        name: String, scope: u32, context: ContextId, is_global: bool,
    } = bytecode::SetUse;
    struct Query {
        condition: Condition, fields: Vec<FieldId>, values: Vec<TextReg>, sets: Vec<SetId>,
        lock: Option<LockMode>,
    } = bytecode::Query;
    struct Sorting { keys: Vec<SortingKey<FieldId>>, makes_copies: bool } = bytecode::Sorting;
    struct SortingKey<T> {
        field: T, collation: Option<Collation>, descending: bool, each: bool,
    } = bytecode::SortingKey;

    enum VariableType {
        Fixed { places: u8 }, Float, String { length: u8, places: Option<u8> }, Longstring,
    } = variable::VariableType;

    struct Condition(Vec<Node>) = condition::Condition;
    enum Node {
        All(Vec<u32>), Any(Vec<u32>), Not(u32), Field(u32, Test<u32>),
        FieldIn { field: u32, set: u32 }, InSet(u32), InFile(u32), FromNumber(u32),
    } = condition::Node;
    enum Test<T> { Present, Equal(T), Like(T), Range(Scale, Bound<T>, Bound<T>) } = condition::Test;
    enum Scale { Numeric, Character, PreferNumeric, AsField } = condition::Scale;

    enum LockMode { Share, Exclusive } = m204_store::LockMode;
}

/// It is stored as a [`Program`], and is verified when it is read.
pub struct Verified(bytecode::Verified);

/// It is stored as the function's name, which must be known when it is read.
pub struct FunctionRef(functions::FunctionRef);

impl Frozen for Verified {
    type Live = bytecode::Verified;

    fn freeze(live: &Self::Live) -> Self {
        Self(live.clone())
    }

    fn thaw(self) -> Self::Live {
        self.0
    }
}

impl Serialize for Verified {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Program::freeze(&self.0).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Verified {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut program = Program::deserialize(deserializer)?.thaw();
        // A function may have gained optional parameters since the module was compiled.
        for call in &mut program.calls {
            let count = call.function.0.parameters.len().max(call.arguments.len());
            call.arguments.resize(count, None);
        }
        program.verify().map(Self).map_err(de::Error::custom)
    }
}

impl Frozen for FunctionRef {
    type Live = functions::FunctionRef;

    fn freeze(live: &Self::Live) -> Self {
        Self(*live)
    }

    fn thaw(self) -> Self::Live {
        self.0
    }
}

impl Serialize for FunctionRef {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.0.name().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for FunctionRef {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        Function::named(&name)
            .map(|function| Self(functions::FunctionRef(function)))
            .ok_or_else(|| de::Error::custom(format!("unknown function {name}")))
    }
}
